"""What a column's name suggests. Each pattern is for the whole of a name's `words`."""

import re
from functools import lru_cache

_NUMBERED = r"(?: ?(?:id|no|nr|num|number|name|names|code|tag))?"
_INDIVIDUALS = (
    r"subject|subj|patient|participant|person|individual|indiv|donor|volunteer|child|specimen|animal|mouse|rat|fish"
    r"|bird|fly|worm|larva|embryo|pig|cow|dog|chick|frog|plant|tree"
)
_PLACES = (
    r"row|col|column|sample|case|record|well|plate|run|serial|event|cell|image|object|roi|particle|track|spot|slice"
    r"|frame|field|fov|tile|plane|slide|cage|tank|plot|block|site|station|nest|replicate|rep|timepoint|time point|visit"
)
INDIVIDUAL = re.compile(rf"(?:{_INDIVIDUALS}|ear ?tag|ring){_NUMBERED}|id|pid")
SAMPLE = re.compile(rf"(?:{_INDIVIDUALS}|sample|cell|well){_NUMBERED}|id")
ID = re.compile(
    rf"(?:.* )?(?:id|identifier|barcode|uid|index|idx|code)|(?:\w+ )?(?:tag|ring|band|chip){_NUMBERED}|"
    r"id .*|unnamed [0-9]+|obs|no|nr|rownames?|rowid|"
    rf"(?:{_INDIVIDUALS}|{_PLACES}){_NUMBERED}|(?:.* )?(?:image|object) number(?: .*)?|parent .+|group number|ch"
)
# Those of the above that the values must decide.
ID_OR_MEASUREMENT = re.compile(
    r"(?!group ).* index|no|parent (?!id$).+|(?!image |object ).+ (?:number|no|num|nr)|\w+ (?:ring|band)"
    r"|case|event|cell|fish|child|run|track|spot|particle"
)
COUNT = re.compile(r"(?:n|nr|num|number|no|total|count|mean) .+")
CONTROL = re.compile(  # of a category, and not of a column
    r"(?:.* )?(?:control|ctrl|ctl|vehicle|veh|dmso|pbs|ref|reference|baseline|untreated|unstim\w*|mock|sham|naive|wt"
    r"|wild ?type|healthy|normal|none|placebo|pre|before)(?: .*)?"
)
STATUS = re.compile(r"(?:.* )?(?:complete|completed|status|flag)|redcap .*")
# What CellProfiler writes about its run and the images, beside its measurements.
BOOKKEEPING = re.compile(r"(?:image )?(?:metadata|execution time|module error) .+|qc deviation .*")
CLOCK = re.compile(r"(?:time|timestamp|date|datetime|day|year|frame)(?: .*)?")
DATE = re.compile(r"(?:.* )?(?:date|datetime|timestamp|dob)|date .*|time stamp|unix time|epoch")
DATE_OF_RECORD = re.compile(
    r"(?:(?:birth|sampl\w+|collection|capture|visit|obs\w*|study|survey|julian) )?(?:date|dob)"
    r"|.*time ?stamp|datetime|unix time|epoch"
)
YEAR = re.compile(r"(?:.* )?(?:year|yr|yyyy|season|cohort|jahr|année|año)(?: .*)?")
_OF_AN_EVENT = r"(?:(?:birth|sampling|sample|collection|capture|start|end|obs|study|calendar) )?"
_OF_A_PERIOD = r"(?: of (?:the )?(?:year|month|week|birth|sampling|collection|capture|study))?"
# With the least and the most that each can be.
DATE_PARTS = (
    (re.compile(rf"{_OF_AN_EVENT}(?:month|mon|mo)(?: of .*)?"), 1, 12),
    (re.compile(rf"{_OF_AN_EVENT}(?:day|dy|doy|yday|julian(?: day)?|weekday){_OF_A_PERIOD}"), 0, 366),
    (re.compile(rf"{_OF_AN_EVENT}week(?: of .*)?"), 0, 53),
)
TIME_PART = re.compile(r"(?:hour|minute|second)(?: of .*)?")

_UNIT = r"(?: (?:px|pixels?|[µμunmc]?m|microns?|deg|degrees|dd|[nsew]))?"
_POINT = r"(?:centroid|center|centre|center of mass|position|pos|location|loc|coord|coordinate|stage|start|utm)"
POSITION = re.compile(
    r"(?:.* )?(?:latitude|longitude|easting|northing)(?: .*)?|"
    rf"(?:.* )?(?:{_POINT} [xyz]|[xyz] {_POINT}){_UNIT}|"
    r"(?:.* )?location (?:center|max intensity).*|(?:.* )?bounding box (?:minimum|maximum) [xyz]|"
    r"(?:.* )?(?:centroid|bbox)(?: weighted| local)* [0-9]|[xy] (?:min|max)|feret [xy]"
)
LATITUDE = re.compile(rf"(?:\w+ )?lat{_UNIT}")
LONGITUDE = re.compile(rf"(?:\w+ )?(?:lon|long|lng){_UNIT}")
# These are positions, or settings, only beside what an image analysis measures.
IN_AN_IMAGE = re.compile(rf"(?:[xyz]|[xy]m|b[xy]){_UNIT}|(?:min|max) thr")
FROM_AN_IMAGE = re.compile(
    r"(?:.* )?(?:area|intensity|int den|perim|perimeter|circ|circularity|feret|major|minor|solidity|diameter)(?: .*)?"
    r"|mean"
)

FREQUENCY = re.compile(r"(?:.* )?(?:counts?|freq|frequency|tally)|n|number|(?:n|no|num|number) .+|individuals")
FEATURE = re.compile(
    r"(?:gene|probe|probeset|transcript|protein|peptide|metabolite|compound|lipid|feature|variable|analyte|marker|otu|ensgene"
    r"|asv|taxon|trait|parameter|measure|measurement|metric|assay|test|mi ?rna|symbol|ensembl|wavelength|wavenumber)s?"
    r"(?: ?(?:ids?|names?|symbol|nm|group))?|id ref|m z|mz"
)
VALUE = re.compile(r"(?:value|val|result|reading|measurement|amount|level|concentration|expression)s?")
NUMBERED_SAMPLE = re.compile(
    rf"(?:.* )?(?:{_INDIVIDUALS}|sample|cell|gsm|srr|tcga|ctrl|control|treated|tumou?r|normal|wt|ko) [a-z]?[0-9]*"
    r"(?: [0-9a-z]+)*"
)
# Columns that hold the same measurement of one individual, again and again.
OCCASION = re.compile(
    r"(?:[tdwxv] |(?:.* )?(?:time|day|week|month|year|visit|rep|replicate|trial|run|od) )?[0-9]+(?: .*)?"
)
CONDITION = re.compile(
    r"(?:.* )?(?:control|ctrl|vehicle|untreated|treated|treatment|placebo|sham|mock|dmso|wt|wild ?type|ko|knockout"
    r"|mutant|drug|group|condition|males?|females?)(?: [0-9a-z]{1,2})?"
)
ANGLE = re.compile(
    r"(?:.* )?(?:angle|heading|bearing|azimuth|direction|orientation|hue|phase|theta|deg|degrees|rad|radians)(?: .*)?"
)
# In order of how surely the name means a known grouping.
LABEL_WORDS = (
    *("truth", "label", "class", "species", "cluster", "group", "population", "component", "category", "type"),
    *("target", "diagnosis", "condition", "treatment", "genotype", "batch", "sex", "gender"),
)
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=\b[XYZ])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=[0-9])")
_WORD = re.compile(r"[^\W_]+")


@lru_cache(maxsize=2**15)
def words(name: str) -> str:
    """The name "AreaShape_Center_X" as "area shape center x"."""
    return " ".join(_WORD.findall(_WORD_START.sub(" ", name[:200]))).lower()


def suggests(name: str, pattern: re.Pattern[str]) -> bool:
    return pattern.fullmatch(words(name)) is not None


def label_rank(name: str) -> int | None:
    """The place in LABEL_WORDS of a name such as "true_class" or "Treatment"."""
    kept = [word for word in words(name).split() if word not in ("id", "no", "number", "code", "k")]
    if kept[:1] == ["true"]:
        return 0
    last = kept[-1] if kept else ""
    return next((rank for rank, word in enumerate(LABEL_WORDS) if last in (word, f"{word}s")), None)
