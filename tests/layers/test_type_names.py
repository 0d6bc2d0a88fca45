"""The linker merges two types of one name without a word, and the program then corrupts memory."""

import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DEFINITION = re.compile(r"(?:struct|class|enum class) (\w+)(?: final)? [:{]")


def linked_types(source):
    """The full names of the types that a formatted source defines outside unnamed namespaces."""
    namespaces = []
    for line in source.splitlines():
        if opened := re.fullmatch(r"namespace ?([\w:]*) \{", line):
            namespaces.append(opened[1])
        elif line.startswith("}  // namespace"):
            namespaces.pop()
        elif all(namespaces) and (defined := DEFINITION.match(line)):
            yield "::".join([*namespaces, defined[1]])


def test_no_two_files_define_a_type_of_the_same_name():
    files = defaultdict(list)
    for folder in ("include", "src", "python"):
        for path in (ROOT / folder).rglob("*.[ch]pp"):
            for name in linked_types(path.read_text(encoding="utf-8")):
                files[name].append(path.relative_to(ROOT))
    assert files["epifront::Case"] == [Path("include/epifront/case.hpp")]
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}
