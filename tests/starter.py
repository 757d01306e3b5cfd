"""The cell file's commented examples."""

import re


def with_each_example(cell):
    """Each example's device, and a file beside `cell` that has it uncommented, in place of its namesake."""
    paragraphs = cell.read_text().split("\n\n")
    for paragraph in paragraphs:
        if found := re.search(r"^# (\[(\S+)\])", paragraph, re.MULTILINE):
            section = re.sub(r"(?m)^# ?", "", paragraph[found.start() :])
            others = [each for each in paragraphs if not re.search(f"(?m)^{re.escape(found[1])}", each)]
            (path := cell.with_name("tried.txt")).write_text("\n\n".join([*others, section]))
            yield found[2], path
