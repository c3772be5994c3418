"""Small FCS files written byte by byte, independently of the product's writer, with any quirk."""

import numpy as np

TEXT_START, DATA_START = 64, 4096


def fcs(values, bits=32, datatype="F", big=False, keywords=None, header=None, version="3.0", data=None, names=None):
    """`keywords` overrides the TEXT, where None removes one. `header` is the HEADER's pair of data offsets."""
    values = np.asarray(values)
    widths = [bits] * values.shape[1] if isinstance(bits, int) else bits
    if data is None and datatype == "I":
        order = "big" if big else "little"
        cells = ((int(value), -(-width // 8)) for row in values for value, width in zip(row, widths, strict=True))
        data = b"".join(value.to_bytes(size, order) for value, size in cells)
    elif data is None:
        data = values.astype(f"{'>' if big else '<'}f{widths[0] // 8}").tobytes()
    end = DATA_START + len(data) - 1
    text = {"$MODE": "L", "$DATATYPE": datatype, "$BYTEORD": "4,3,2,1" if big else "1,2,3,4", "$NEXTDATA": 0}
    text |= {"$PAR": len(widths), "$TOT": len(values), "$BEGINDATA": DATA_START, "$ENDDATA": end}
    for n, width in enumerate(widths, 1):
        text |= {f"$P{n}N": names[n - 1] if names else f"FL{n}-A", f"$P{n}B": width, f"$P{n}E": "0,0"}
        text[f"$P{n}R"] = 2**width if datatype == "I" else 262144
    text |= keywords or {}
    words = (word for pair in text.items() if pair[1] is not None for word in pair)
    segment = b"|" + b"".join((word if isinstance(word, bytes) else str(word).encode()) + b"|" for word in words)
    offsets = (TEXT_START, TEXT_START + len(segment) - 1, *(header or (DATA_START, end)), 0, 0)
    start = f"FCS{version}    " + "".join(f"{offset:>8}" for offset in offsets)
    return (start.encode().ljust(TEXT_START) + segment).ljust(DATA_START) + data


def stained(events=3000, seed=0, shares=(0.5, 0.3, 0.2)):
    """Cells that are CD4+, CD8+ or neither, and a fifth more of debris, with spill between the dyes."""
    rng = np.random.default_rng(seed)
    kinds = rng.choice(3, events, p=shares)
    scatter = rng.normal([120_000, 60_000], [12_000, 8_000], (events, 2))
    bright = np.exp(rng.normal(9.5, 0.3, (events, 2)))
    dyes = np.where(kinds[:, None] == [0, 1], bright, rng.normal(0, 60, (events, 2)))
    debris = np.abs(rng.normal(0, [8_000, 5_000, 60, 60], (events // 5, 4)))
    values = np.vstack([np.hstack([scatter, dyes @ [[1, 0.2], [0.05, 1]]]), debris])
    keywords = {"$P3S": "CD4", "$P4S": "CD8", "$SPILLOVER": "2,FITC-A,PE-A,1,0.2,0.05,1"}
    names = ["FSC-A", "SSC-A", "FITC-A", "PE-A", "Time"]
    return fcs(np.column_stack([rng.permutation(values), np.arange(len(values))]), keywords=keywords, names=names)


def stained_experiment(folder):
    """Four donors, in whom a treatment takes CD8+ cells from 20% to 45%. Returns the files, which differ in size."""
    folder.mkdir(exist_ok=True)
    for donor in range(1, 5):
        for condition, shares in (("control", (0.6, 0.2, 0.2)), ("treated", (0.35, 0.45, 0.2))):
            content = stained(600 + 200 * donor, [donor, condition == "treated"], shares)
            (folder / f"donor{donor}_{condition}.fcs").write_bytes(content)
    return sorted(folder.iterdir())
