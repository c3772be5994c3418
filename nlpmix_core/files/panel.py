"""What a cytometry channel is, judged from the names that instruments and analysis programs give it."""

import re

_METALS = "Y|Rh|Pd|Ag|Cd|In|Sn|Sb|Te|I|Xe|Cs|Ba|La|Ce|Pr|Nd|Sm|Eu|Gd|Tb|Dy|Ho|Er|Tm|Yb|Lu|Os|Ir|Pt|Au|Pb|Bi|BCKG"
_MASS = "(?:89|1[0-9]{2}|20[0-9])"
_METAL = re.compile(rf"(?<![A-Za-z0-9])(?:(?:{_METALS})\(?{_MASS}\)?(?:D[id])?|{_MASS}(?:{_METALS}))(?![A-Za-z0-9])")
_TIME = re.compile(
    r"(?:hdr-t|time(?:[ _-]?(?:stamp|msw|lsw|[0-9]))?|t[lm]sw"
    r"|(?:event|cell)s?[ _-]?(?:#|no\.?|num|number|count|id|index)"
    r"|event|index|count(?:er)?)(?:\s*[(\[].*)?",
    re.IGNORECASE,
)
_SCATTER = re.compile(r"(?<![a-z])(?:[vb]?[fs]sc|bsc|[fs]s(?![a-z])|[fs]als|forward|side|lightloss)", re.IGNORECASE)
_BOOKKEEPING = re.compile(
    r"hdr-.*|(?:pulse[ _]?)?width|doublet|(?:event|cell)[ _]?length|center|offset|residual|.*beaddist|sort.*|drop.*"
    r"|file[ _]?(?:id|number)|sample[ _]?id|population(?:_[0-9]+)?|cluster.*|bc_.*|mahalanobis.*|(?:tsne|umap).*",
    re.IGNORECASE,
)
_MASS_CONTROL = re.compile(
    r"empty|blank|bead|bckg|background|dna|cisplatin|viab|live|dead|barcode|(?<![a-z])bc[0-9]|Ir19[13]|19[13]Ir",
    re.IGNORECASE,
)
_PULSE = re.compile(r"(.+?)(?:[-_. ]|(?<=Lin)|(?<=Log))(A|H|W|Area|Height|Width)")


def is_time_name(name: str) -> bool:
    return _TIME.fullmatch(name) is not None


def is_scatter(name: str) -> bool:
    return _SCATTER.search(name) is not None


def is_metal(name: str) -> bool:
    return _METAL.search(name) is not None


def is_bookkeeping(name: str) -> bool:
    """Whether a channel describes the pulse, the sort or an earlier analysis, and not the cell."""
    return _BOOKKEEPING.fullmatch(name) is not None


def is_mass_control(name: str, marker: str) -> bool:
    """Whether a mass channel is unused, or serves for DNA, viability, beads or barcodes."""
    return _MASS_CONTROL.search(f"{name} {marker}") is not None


def names_only_a_metal(text: str) -> bool:
    return not _METAL.sub("", text).strip(" _-()")


def is_compensated_name(name: str) -> bool:
    return re.match(r"(?:FJ)?Comp[-_ ]|<.+>$", name, re.IGNORECASE) is not None


def split_pulse(name: str) -> tuple[str, str]:
    """The detector, and A, H or W for the pulse's area, height or width ("" if the name does not say)."""
    match = _PULSE.fullmatch(name)
    return (match[1], match[2][0]) if match else (name, "")
