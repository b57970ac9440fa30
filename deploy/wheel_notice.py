"""Writes NOTICE.txt into a folder of wheels: what they need, and whose code they hold.

Usage: python wheel_notice.py FOLDER
"""

import json
import re
import sys
from dataclasses import dataclass
from email import message_from_string
from email.message import Message
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from zipfile import ZipFile

NOT_STATED = "not stated in the wheel"

_LICENCE_FILE = re.compile(r"(?i)licen[cs]e|copying|notice")
_LIBRARY = re.compile(r"(?:^|/)lib[^/.]*(?:\.[\d.]+)?\.so[\d.]*$")
# How numpy and scipy declare the libraries that they bundle.
_DECLARATION = re.compile(r"(?m)^Files: (.+)\n(?:.+\n)*?Licen[cs]e: (.+)")
_SOURCE_LABEL = re.compile(r"(?i)source|repository|github|code|homepage")
_COPYLEFT = re.compile(r"GPL|General Public|MPL|Mozilla|EPL|Eclipse|CDDL|EUPL")
# Copyleft libraries that ortools and scikit-learn bundle with no such declaration.
_UNDECLARED = {
    r"lib(Cbc|Cgl|Clp|CoinUtils|Osi)": "EPL-2.0, according to https://github.com/coin-or",
    r"libgomp": "GPL-3.0-or-later WITH GCC-exception-3.1, as part of GCC",
}
_OLDER_TAGS = {"manylinux1": (2, 5), "manylinux2010": (2, 12), "manylinux2014": (2, 17)}


@dataclass
class Wheel:
    name: str
    licence: str
    source: str
    platforms: list[str]
    # The licence of each library that is bundled or compiled in.
    bundled: dict[str, str]
    # Its licence files, by path.
    texts: dict[str, str]

    @property
    def glibc(self) -> tuple[int, ...]:
        """The oldest that it runs on. Empty if it names none."""
        versions = [_OLDER_TAGS[t] for p in self.platforms if (t := p.split("_")[0]) in _OLDER_TAGS]
        found = re.findall(r"manylinux_(\d+)_(\d+)", " ".join(self.platforms))
        return min([*versions, *((int(a), int(b)) for a, b in found)], default=())


def read_wheel(path: Path) -> Wheel:
    with ZipFile(path) as archive:
        files = [name for name in archive.namelist() if not name.endswith("/")]

        def text(name: str) -> str:
            return archive.read(name).decode(errors="replace").replace("\r\n", "\n")

        metadata_file = next(f for f in files if re.fullmatch(r"[^/]+\.dist-info/METADATA", f))
        metadata = message_from_string(text(metadata_file))
        texts = {name: text(name) for name in files if _is_licence_file(name)}
        bundled = _libraries(files, "\n".join(texts.values()))
        for name in files:
            if re.search(r"\.dist-info/sboms/.*\.json$", name):
                bundled |= _components(text(name))
    return Wheel(
        name=f"{metadata['Name']} {metadata['Version']}",
        licence=_licence(metadata),
        source=_source(metadata),
        platforms=path.stem.rpartition("-")[2].split("."),
        bundled=bundled,
        texts=texts,
    )


def _is_licence_file(name: str) -> bool:
    path = PurePosixPath(name)
    is_named_so = _LICENCE_FILE.search(path.name) and path.suffix not in (".py", ".pyi", ".so")
    return bool(is_named_so) or ".dist-info/licenses/" in name


def _licence(metadata: Message) -> str:
    classifiers = [c for c in metadata.get_all("Classifier", []) if c.startswith("License ::")]
    # Some put the whole text in this field.
    field = metadata.get("License", "").strip()
    return (
        metadata.get("License-Expression")
        or ("" if "\n" in field else field)
        or ", ".join(each.rpartition(":: ")[2] for each in classifiers)
        or NOT_STATED
    )


def _source(metadata: Message) -> str:
    links = [each.partition(",") for each in metadata.get_all("Project-URL", [])]
    addresses = [address.strip() for label, _, address in links if _SOURCE_LABEL.match(label)]
    return next(iter(addresses), metadata.get("Home-page", ""))


def _libraries(files: list[str], licence_texts: str) -> dict[str, str]:
    declared = _DECLARATION.findall(licence_texts)
    libraries = {}
    for path in filter(_LIBRARY.search, files):
        name = PurePosixPath(path).name
        licences = [
            licence.strip()
            for patterns, licence in declared
            if any(
                fnmatch(name, f"{PurePosixPath(p).name}*") for p in patterns.split() if ".so" in p
            )
        ]
        known = (licence for start, licence in _UNDECLARED.items() if re.match(start, name))
        libraries[name] = " AND ".join(dict.fromkeys(licences)) or next(known, NOT_STATED)
    return libraries


def _components(bill_of_materials: str) -> dict[str, str]:
    """Those of a CycloneDX document that have a licence. Statically linked code shows only here."""
    components = {}
    for component in json.loads(bill_of_materials).get("components", []):
        licences = [
            each.get("expression") or each["license"].get("id") or each["license"]["name"]
            for each in component.get("licenses", [])
        ]
        if licences:
            components[f"{component['name']} {component.get('version', '')}"] = ", ".join(licences)
    return components


def _needs(wheels: list[Wheel]) -> list[str]:
    lines = [f"Python {sys.version_info.major}.{sys.version_info.minor}"]
    if glibc := max(wheel.glibc for wheel in wheels):
        names = ", ".join(wheel.name for wheel in wheels if wheel.glibc == glibc)
        lines.append(f"glibc {glibc[0]}.{glibc[1]} or later, for {names}")
    tags = {tag for wheel in wheels for tag in wheel.platforms}
    processors = {re.sub(r"^manylinux(_\d+_)?\d+_", "", t) for t in tags if "manylinux" in t}
    lines += [f"the processor type {processor}" for processor in sorted(processors)]
    return lines + [
        f"a system like the one that they were made on ({wheel.platforms[0]}), for {wheel.name}"
        for wheel in wheels
        if not wheel.glibc and wheel.platforms != ["any"]
    ]


def notice(wheels: list[Wheel]) -> str:
    packages = {f"{w.name}: {w.licence}  {w.source}".rstrip(): w.licence for w in wheels}
    bundled = {
        f"{wheel.name}, {name}: {licence}": licence
        for wheel in wheels
        for name, licence in sorted(wheel.bundled.items())
    }
    copyleft = [line for line, licence in (packages | bundled).items() if _COPYLEFT.search(licence)]
    sections = {
        "These wheels need": _needs(wheels),
        "Under copyleft licences, which set terms for passing them on": copyleft,
        "Packages, unchanged, each with the licence that it declares": list(packages),
        "Libraries inside them, as far as the wheels show": list(bundled),
    }
    parts = [
        f"{title}:\n" + "".join(f"  {line}\n" for line in lines)
        for title, lines in sections.items()
    ]
    parts += [
        f"{'=' * 100}\n{wheel.name}: {path}\n\n{text}"
        for wheel in wheels
        for path, text in wheel.texts.items()
    ]
    return "\n".join(parts)


def main(folder: Path) -> None:
    wheels = [read_wheel(path) for path in sorted(folder.glob("*.whl"))]
    if not wheels:
        sys.exit(f"error: {folder} holds no wheels")
    (folder / "NOTICE.txt").write_text(notice(wheels), encoding="utf-8")
    print(f"These wheels need {'; '.join(_needs(wheels))}.\nLicences: {folder / 'NOTICE.txt'}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
