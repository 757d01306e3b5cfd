"""Text that is safe to print. It imports nothing, because every command needs it."""


def plain(text: str) -> str:
    """Replace what is not printable by a space, so that users' text cannot steer the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)
