"""Delimited text: its encoding, its separator and its cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from .. import _limits
from .._diagnostics import Cause, warn
from .._errors import TableError, listing, require_extra
from .grid import Grid, Row, is_remark, tidy

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "big5", "cp874", "mac_roman", "cp850"),
)
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|\b[À-ÿ]{3}\b|[^\x00-\x7fÀ-ÿŒœŠšŽž\xa0€£¥°ªº§©®µ²½¼¾«»¿¡·–—‘’‚“”„…•±]"
    r"|[a-z][À-ÖØ-ÞŒŠŽ£¥§©®¼¾¿±‚„…]+[a-z]|(?<![A-Za-z])[^\x00-\x7f]{4}"
)
_SEPARATORS = "\t;,|"
_SEP_LINE = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    even = head[:400:2].count(0)
    odd = head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 8 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guessed(content: bytes, error: UnicodeDecodeError) -> str:
    """The code page of text that is not UTF-8, judged by the lines that are not ASCII."""
    near = content[max(error.start - 10**5, 0) : error.start + 10**6]
    sample = b"\n".join([line for line in near.splitlines() if not line.isascii()][:500])
    lenient = sample.decode(errors="replace")
    valid = sum(letter > "\x7f" and letter != "\ufffd" for letter in lenient)
    if valid >= 2 * lenient.count("\ufffd") or re.search(rb"\xc3[\x80-\xbf][a-z]", sample):
        line = content.count(b"\n", 0, error.start) + 1
        raise TableError(
            f"Line {line} is not UTF-8, although other text in the file is. Retype that line's "
            "accents and save the file again, or pass encoding=."
        )
    if not _NOT_WESTERN.search(sample.decode("cp1252", errors="replace")):
        return "cp1252"
    require_extra("charset_normalizer", "files", "Without encoding=, a file in a legacy code page")
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb'[^,;\t\n"]*[\x80-\xff][^,;\t\n"]*', sample))
    best = from_bytes(words, cp_isolation=list(_CODE_PAGES)).best()
    if best is None:
        raise TableError(
            "The file is not text in any usual encoding. If it is text, pass encoding=."
        )
    return best.encoding


def decoded(content: bytes, encoding: str | None) -> str:
    """Return the text of a file. Warn, with a sample, if its code page had to be guessed."""
    known = encoding or marked_encoding(content)
    try:
        text = content.decode(known or "utf-8")
    except LookupError as error:
        raise TableError(f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from error
    except UnicodeDecodeError as error:
        if known:
            raise TableError(
                f"The file is not valid {known}, at byte {error.start:,}. It may be cut short. "
                "Otherwise, pass the right encoding=."
            ) from error
        guess = _guessed(content, error)
        text = decoded(content, guess)
        fields = re.finditer(r'[^,;|\t\r\n"]+', text)
        sample = dict.fromkeys(islice((x[0][:40] for x in fields if not x[0].isascii()), 3))
        warn(
            Cause.LABELS,
            f"The file is not UTF-8, and its code page was guessed to be {guess}, which gives "
            f"{listing(sample)}.",
            f"If that is right, pass encoding={guess!r}; if not, the right one.",
        )
        return text
    check_text(text)
    return text.removeprefix("\ufeff")


def check_text(text: str) -> None:
    """Refuse what decodes, and is no text."""
    head = text[:10_000]
    if len(re.findall(r"[\x00-\x08\x0e-\x19\x1c-\x1f]", head)) > max(2, len(head) / 100):
        raise TableError(
            "The file is not text, and is in no format that is known. Export it as CSV."
        )


def records(text: str, separator: str, *, whole: bool = True) -> Iterator[tuple[list[str], int]]:
    """The fields of each row, and the position in the text where it ends."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(iter(lines.readline, ""), delimiter=separator, skipinitialspace=True)
    try:
        for fields in reader:
            if not whole and lines.tell() == len(text):
                return
            yield fields, lines.tell()
    except csv.Error as error:
        raise TableError(
            f"Line {reader.line_num} cannot be read ({error}). Check its quotation marks."
        ) from error


def _is_from_write_table(text: str) -> bool:
    """Recognise R's spaces as separators: by its quoted names, or else by its short header."""
    if re.match(r'"[^"\n]+"( "[^"\n]+")+\r?\n', text):
        return True
    first, *others = (line.split(" ") for line in text[:100_000].splitlines()[:50] or [""])
    is_short = len(first) > 1 < len(others) and all(len(x) == len(first) + 1 for x in others)
    return is_short and all(map(all, [first, *others])) and not set(_SEPARATORS) & {*"".join(first)}


def separators(text: str, given: str | None) -> list[str]:
    """The separators that the text could have, the likeliest first."""
    if given is not None:
        if not isinstance(given, str) or len(given) != 1 or given in '"\r\n':
            raise TableError(f"sep= takes one character, such as ';' or '\\t': got {given!r}.")
        return [given]
    if (declared := _SEP_LINE.match(text)) and declared[1] not in '"\r':
        return [declared[1]]
    if _is_from_write_table(text):
        return [" "]

    def regularity(separator: str) -> int:
        try:
            rows = islice(records(text[:100_000], separator), 200)
            widths = Counter(len(fields) for fields, _ in rows if len(fields) > 1)
        except TableError:
            return 0
        return max(widths.values(), default=0)

    scores = {
        separator: regularity(separator) for separator in _SEPARATORS if separator in text[:100_000]
    }
    return sorted(scores, key=scores.__getitem__, reverse=True) or [","]


def _row_of(fields: list[str]) -> Row:
    """The cells of a line. One that only tells Excel the separator is blank."""
    return [] if fields and fields[0].lower().startswith("sep=") else tidy(fields)


def check_ending(tail: str, separator: str, width: int) -> None:
    """Refuse text whose last line stops short of `width` fields, and has no line break."""
    last = re.split(r"[\r\n]", tail)[-1]
    if last.count('"') % 2:  # it ends a quoted field of several lines, or else breaks off in one
        is_cut = bool(re.search(rf'(^|{re.escape(separator)})"[^"{re.escape(separator)}]+$', last))
    else:
        is_cut = any(1 < len(fields) < width for fields, _ in records(last, separator))
    if is_cut and not is_remark(last):
        raise TableError(
            "The last line stops short, so the file seems to be cut off. Export it again."
        )


def grid_of(lines: Sequence[list[str]], separator: str) -> Grid:
    """Return the cells of some rows of fields."""
    return Grid(list(map(_row_of, lines)), None, separator, list(map(len, lines)))


def text_grid(text: str, separator: str) -> Grid:
    """All the cells of a text."""
    cells = text.count(separator) + max(text.count("\n"), text.count("\r"))
    fix = "For respondent rows, use ct.read_responses."
    _limits.check(cells, _limits.MAX_TABLE_CELLS // 4, "Too many cells for a crosstab", fix)
    return grid_of([fields for fields, _ in records(text, separator)], separator)
