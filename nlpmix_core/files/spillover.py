"""Spillover matrices in files of their own: tables, FlowJo's .mtx, or the text of an FCS keyword."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits
from nlpmix_core.files.channels import Spillover
from nlpmix_core.files.matrices import arranged, parse_spillover
from nlpmix_core.files.sheets.delimited import read_delimited
from nlpmix_core.files.sheets.workbook import is_workbook, read_workbook
from nlpmix_core.files.table import ReadOptions

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
# FlowJo 9 opens with the matrix's name, then the marks that it puts around compensated names.
_FLOWJO_9_PREAMBLE = re.compile(rb"\A[^\r\n]*(?:\r\n?|\n)<\t>\t*(?:\r\n?|\n)")


def read_spillover(content: bytes) -> Spillover:
    """A table has detectors above its columns, a row for each dye, and fractions or percentages."""
    limits.check_size(len(content))
    text = content.removeprefix(_BYTE_ORDER_MARK).strip()
    if re.match(rb"<(?:\?xml|!|\w+:)", text):
        return _from_xml(text)
    if re.fullmatch(rb"[0-9]+,[^\r\n]+", text):
        return parse_spillover(text.decode(errors="replace"))
    return _from_table(_FLOWJO_9_PREAMBLE.sub(b"", content))


def _from_table(content: bytes) -> Spillover:
    table = (read_workbook if is_workbook(content) else read_delimited)(content, "the matrix", ReadOptions())
    frame = table.frame
    names = list(table.numeric_columns)
    if table.detected["Header"] == "none" or not names:
        raise InputError("The spillover matrix needs channel names in its first row, with numbers below them.")
    first = frame.columns[0]
    steps = np.diff(frame[first]) if first in names else np.array([])
    if len(names) > len(frame) > 1 and steps.size and (steps == 1).all():  # Rows numbered by R or pandas.
        names = names[1:]
    dyes = [] if first in table.numeric_columns else [str(label) for label in frame[first]]
    return arranged(names, frame[names].to_numpy(dtype=float), dyes)


@dataclass
class _XmlMatrix:
    """FlowJo names each coefficient's detector. Gating-ML lists the detectors first, and keeps their order."""

    detectors: list[str] = field(default_factory=list)
    dyes: list[str] = field(default_factory=list)
    rows: list[dict[str, str]] = field(default_factory=list)

    def take(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "detectors":
            self.detectors.clear()  # Those listed so far were the dyes.
        elif tag in ("parameter", "fcs-dimension"):
            self.detectors.append(attributes["name"])
        elif tag in ("spillover", "spectrum"):
            self.dyes.append(attributes.get("parameter", ""))
            self.rows.append({})
        elif tag == "coefficient":
            row = self.rows[-1]
            row[attributes.get("parameter") or self.detectors[len(row)]] = attributes["value"]

    def spillover(self) -> Spillover:
        detectors = list(self.rows[0])
        matrix = np.array([[row[detector] for detector in detectors] for row in self.rows], dtype=float)
        return arranged(detectors, matrix, self.dyes)


def _from_xml(content: bytes) -> Spillover:
    matrices: list[_XmlMatrix] = []
    inside = False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal inside
        if _is_matrix(tag):
            inside = True
            matrices.append(_XmlMatrix())
        elif inside:
            matrices[-1].take(_local(tag), {_local(name): value for name, value in attributes.items()})

    def end(tag: str) -> None:
        nonlocal inside
        inside = inside and not _is_matrix(tag)

    def refuse_doctype(*_: object) -> None:
        raise ValueError("a document type could define entities, and no matrix has one")

    # FlowJo leaves its prefixes undeclared, which a parser that knows namespaces would reject.
    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(content, True)
        found = {matrix.spillover() for matrix in matrices}
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError("The matrix file is damaged or incomplete. Export it again, or save it as CSV.") from error
    if len(found) != 1:
        raise InputError(f"The file holds {len(found)} spillover matrices. Export just the one matrix to use.")
    return found.pop()


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _is_matrix(tag: str) -> bool:
    return _local(tag) in ("spilloverMatrix", "spectrumMatrix")
