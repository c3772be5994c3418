"""What a cytometry channel is, judged from the names that instruments and analysis programs give it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from nlpmix_core.files.channels import Channel

_METALS = "Y|Rh|Pd|Ag|Cd|In|Sn|Sb|Te|I|Xe|Cs|Ba|La|Ce|Pr|Nd|Sm|Eu|Gd|Tb|Dy|Ho|Er|Tm|Yb|Lu|Os|Ir|Pt|Au|Pb|Bi|BCKG"
_MASS = "(?:89|1[0-9]{2}|20[0-9])"
_METAL = re.compile(rf"(?<![A-Za-z0-9])(?:(?:{_METALS})\(?{_MASS}\)?(?:D[id])?|{_MASS}(?:{_METALS}))(?![A-Za-z0-9])")
_TIME = re.compile(
    r"(?:hdr-t|time(?:[ _-]?(?:stamp|msw|lsw|[0-9]))?|t[lm]sw"
    r"|(?:event|cell)s?[ _-]?(?:#|no\.?|num|number|count|id|index)"
    r"|event|index|count(?:er)?)(?:\s*[(\[].*)?",
    re.IGNORECASE,
)
_SCATTER = re.compile(
    r"(?<![a-z])(?:[vb]?[fs]sc|bsc|[fs]s(?![a-z])|[fs]als|forward|side(?![a-z])|sidescatter|lightloss)", re.IGNORECASE
)
_BOOKKEEPING = re.compile(
    r"hdr-.*|(?:pulse[ _]?)?width|doublet|(?:event|cell)[ _]?length|center|offset|residual|.*beaddist"
    r"|sort(?!ilin).*|drop.*|file[ _]?(?:id|number)|sample[ _]?id|population(?:_[0-9]+)?|.*cluster(?!in\b).*"
    r"|bc_.*|mahalanobis.*"
    r"|(?:.*[ _.-])?(?:(?:t|bh|vi|opt|fit?)[-_]?sne|umap|(?:flow|embed)som"
    r"|r?phenograph|leiden|louvain|trimap|pacmap|phate).*"
    r"|uncertainty|prob_[0-9]+|fits_no_group"
    r"|saturated|deltatime|waveformpresent|plate ?location.*|(?:tray|well)[ _]?[xy]|merged|phaseoffset",
    re.IGNORECASE,
)
_IMAGE_FEATURE = re.compile(
    r"(?:eccentricity|(?:radial|long axis|short axis) moment|size|(?:max|total) intensity|diffusivity|correlation"
    r"|(?:delta )?center of mass(?: [xy])?|delta com) \(.*\)",
    re.IGNORECASE,
)
_MASS_CONTROL = re.compile(
    r"(?<![a-z])(?:(?:empty|blank|(?:eq)?beads?|eq[0-9]?"
    r"|background|(?:live)?dead|live|l/d|(?:ds)?dna(?![ -]?pk))(?![a-z])"
    r"|bckg|cisplatin|viab|intercalator|barcod|bc[0-9])|Ir19[13]|19[13]Ir",
    re.IGNORECASE,
)
_VIABILITY = re.compile(r"live.?dead|viab|zombie|(?<![a-z])(?:l/d|7-?aad|dead)(?![a-z])", re.IGNORECASE)
_COMPENSATED = re.compile(r"(?:FJ[-_ ]?)?Comp[-_. ](.+)|<(.+)>", re.IGNORECASE)
_AMPLIFIER = r"(?:[-_. ](?:lin|log))"
_PULSE = re.compile(
    rf"(.+?)(?:{_AMPLIFIER}[-_. ]?|[-_. ])(a|h|w|(?<=[0-9)]-)t|area|height|width|int|peak|tof){_AMPLIFIER}?",
    re.IGNORECASE,
)
_PULSE_LETTERS = {"INT": "A", "PEAK": "H", "TOF": "W"}
# A laser and a detector's number along its spectrum: UV7, "V3 (451)", 488CH12.
_SPECTRAL_DETECTOR = re.compile(
    r"(D?UV|V|B|YG|Y|G|I?R|[0-9]{3}(?:nm)?[-_ ]?CH)([0-9]{1,2})(?: ?\([0-9]{3}\))?", re.IGNORECASE
)
_MOST_FILTERS_ON_A_LASER = 9
_MOST_FILTERS = 50
_TRAILING_DYE = re.compile(
    r"[ _-](?:FITC|PE|APC|PerCP|ECD|PC[57]|B(?:U?V|B)[0-9]{3}|AF[0-9]{3}|Alexa|Pacific|eFluor)(?![A-Za-z]).*"
)
_MARKER = re.compile(
    r"(?<![a-z])(?:CD[0-9]{1,3}|HLA|TCR|(?:CC|CXC|CX3C)R[0-9]|Ig[ADEGM](?![a-z])|NK1|NKG2|NKp|Ly-?[0-9]|MHC|B220|F4/80"
    r"|FoxP3|Ki-?67|PD-?L?1|IFN|TNF|IL-?[0-9]|Siglec|Gr-?1(?![0-9])|FL[0-9]{1,2}(?![0-9])|FITC|PerCP)",
    re.IGNORECASE,
)
# A phosphorylated protein, as in pS6, p-ERK or pp38. Not pH, nor pDC.
_SIGNALLING = re.compile(r"(?i:phospho).*|p-?(?!H$|DC)(?:[A-Z][A-Za-z0-9]|p?38|4E-?BP).*")


def is_time_name(name: str) -> bool:
    return _TIME.fullmatch(name) is not None


def is_viability(marker: str) -> bool:
    return bool(_VIABILITY.search(marker))


def is_scatter(name: str) -> bool:
    return _SCATTER.search(name) is not None


def is_metal(name: str) -> bool:
    return _METAL.search(name) is not None


def is_bookkeeping(name: str) -> bool:
    """Whether a channel describes the pulse, the sort or an earlier analysis, and not the cell."""
    return _BOOKKEEPING.fullmatch(name) is not None


def is_signalling(marker: str) -> bool:
    return _SIGNALLING.fullmatch(marker) is not None


def is_image_feature(name: str) -> bool:
    return _IMAGE_FEATURE.fullmatch(name) is not None


def is_mass_control(name: str, marker: str) -> bool:
    """Whether a mass channel is unused, or serves for DNA, viability, beads or barcodes."""
    return _MASS_CONTROL.search(f"{name} {marker}") is not None


def is_signal(channel: Channel) -> bool:
    """Whether it measures a dye or a metal, as opposed to scatter, time or the shape of a pulse."""
    name = detector_name(channel.name)
    if channel.is_time or is_bookkeeping(name) or is_image_feature(name):
        return False
    return not is_scatter(name) and split_pulse(name)[1] not in ("W", "T")


def without_metal(text: str) -> str:
    """As "CD19" is of "142Nd_CD19"."""
    return _METAL.sub("", text).strip(" _-():")


def names_only_a_metal(text: str) -> bool:
    return not without_metal(text)


def is_compensated_name(name: str) -> bool:
    return _COMPENSATED.fullmatch(name.partition("::")[0].strip()) is not None


def detector_name(name: str) -> str:
    """Without what analysis programs add: "FITC-A" of "Comp-FITC-A :: CD3" and of "<FITC-A>"."""
    name = name.partition("::")[0].strip()
    match = _COMPENSATED.fullmatch(name)
    return match[1] or match[2] if match else name


def split_pulse(name: str) -> tuple[str, str]:
    """The detector, and A, H, W or T for the pulse's area, height, width or time ("" if the name does not say)."""
    name = detector_name(name)
    match = _PULSE.fullmatch(name)
    if match is None:
        return re.sub(rf"{_AMPLIFIER}$", "", name, flags=re.IGNORECASE), ""
    pulse = match[2].upper()
    return match[1], _PULSE_LETTERS.get(pulse, pulse[0])


def simplified(name: str) -> str:
    """For comparing names, whose case and punctuation programs change freely."""
    return re.sub(r"[\W_]", "", name).casefold()


def marker_name(channel: Channel) -> str:
    """The shortest name that says what was stained: "CD19" for a channel Nd142Di with the marker "142Nd_CD19"."""
    marker = without_metal(channel.marker).partition(";")[0].strip()
    return marker or without_metal(channel.name) or channel.name


def without_dye(marker: str) -> str:
    return _TRAILING_DYE.sub("", marker) or marker


def looks_like_markers(column_names: Iterable[str]) -> bool:
    """Whether most of these columns bear the names of antigens or of a cytometer's detectors."""
    names = list(column_names)
    known = [name for name in names if _MARKER.search(name) or re.match(r"[FS]SC(?![a-z])", name, re.IGNORECASE)]
    return len(known) >= 2 and len({*known, *filter(is_signalling, names)}) >= len(names) / 2


def raw_spectral(channels: Sequence[Channel]) -> set[str]:
    """The detectors of a spectral cytometer, each of which sees many dyes. Empty for any other instrument."""
    stated_raw = {channel.name for channel in channels if channel.kind == "raw"}
    if stated_raw and any(channel.kind == "unmixed" for channel in channels):
        return stated_raw
    numbers_by_laser = defaultdict(set)
    named_raw = set()
    for channel in channels:
        match = _SPECTRAL_DETECTOR.fullmatch(split_pulse(channel.name)[0])
        if match and not _MARKER.search(channel.marker):
            numbers_by_laser[match[1].upper()].add(match[2])
            named_raw.add(channel.name)
    crowded = any(len(numbers) > _MOST_FILTERS_ON_A_LASER for numbers in numbers_by_laser.values())
    if crowded or len({split_pulse(name)[0] for name in stated_raw}) > _MOST_FILTERS:
        return named_raw | stated_raw
    return set()


def needs_unmixing(channels: Sequence[Channel]) -> bool:
    raw = raw_spectral(channels)
    return bool(raw) and all(channel.name in raw for channel in channels if is_signal(channel))
