"""Read a case's tables, however the file was saved and its keys were spelt, and write them."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from zakfast.cases import builtin, quantities
from zakfast.cases.case import ALIASES, KEYS, Tables, kind_named, parameters
from zakfast.errors import checks
from zakfast.storage.datafiles.text import decode
from zakfast.storage.snapshots import holds_a_state

LARGEST = 2**20  # bytes
LONGEST_KEY = 200  # dots; the parser takes quadratic time in them
# What word processors and web pages put in place of plain characters.
PLAIN = str.maketrans("“”„‘’\u00a0\u202f−", '"""\'\'  -', "\ufeff\u200b\x1a")
TABLES = [*KEYS, "sweep"]


def _parse(text: str, source: Any) -> dict[str, Any]:
    if "\0" in text:
        raise ValueError(f"{source} is not a text file: a case is TOML, as `zakfast example demo` prints")
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if re.split("[=#]", line, maxsplit=1)[0].count(".") > LONGEST_KEY and not re.search(",", line):
            raise ValueError(f"{source}, line {number}: the key is too long")
    problem = ""
    for attempt in (text, text.translate(PLAIN)):
        try:
            return tomllib.loads(attempt)
        except RecursionError:
            raise ValueError(f"{source} nests its brackets too deep to be a case") from None
        except ValueError as error:
            problem = str(error)
    found = re.search(r"line (\d+)", problem)
    shown = f": {lines[int(found[1]) - 1].strip()[:100]}" if found else ""
    raise ValueError(
        f"{source} is not valid TOML. {problem}{shown}\n"
        'Give each key once, put text and formulas in quotes ("20*pi"), write decimals as 0.5, and paths with /.'
    )


def _file_tables(source: Any) -> tuple[dict[str, Any], Path]:
    path = Path(source).expanduser()
    if not path.is_file() and (name := str(source).lower()) in builtin.names():
        return tomllib.loads(builtin.text(name)), Path.cwd()
    try:
        with open(path, "rb") as file:
            data = file.read(LARGEST + 1)
    except FileNotFoundError:
        hint = checks.nearest(path.stem, builtin.names())
        raise ValueError(f"there is no case file {source}, and no built-in case of that name. {hint}") from None
    except OSError as error:
        raise ValueError(f"cannot read the case file {source}: {error.strerror}") from None
    if len(data) > LARGEST:
        raise ValueError(f"{source} is too large for a case file (at most 1 MiB): put arrays in a data file")
    return _parse(decode(data), source), path.parent


def _spelling(key: Any) -> str:
    return str(key).strip().lower().replace("-", "_")


def _homes(key: Any) -> list[str]:
    """The tables that have such a key."""
    return [name for name, keys in KEYS.items() if _spelling(key) in map(str.lower, keys)]


def keys_of(table: str, tables: Mapping[str, Any]) -> list[str]:
    kinds = [value for key, value in tables.get(table, {}).items() if _spelling(key) == "kind"]
    return KEYS[table] + (parameters(kind_named(kinds[0])) if table == "initial" and kinds else [])


def key_named(table: str, key: str, tables: Mapping[str, Any]) -> str:
    if table == "sweep":
        return key
    known = keys_of(table, tables)
    spelt = {name.lower(): name for name in known} | (ALIASES if table in ("initial", "exact") else {})
    if _spelling(key) in spelt:
        return spelt[_spelling(key)]
    homes = [f"[{name}]" for name in _homes(key)]
    hint = f"It belongs in {' or '.join(homes)}." if homes else checks.nearest(str(key), known)
    if table == "initial" and known == KEYS[table] and not homes:
        hint += " Parameters need a kind."
    raise ValueError(f"unknown key {key!r} in [{table}]. {hint}")


def _entries(raw: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    for name, table in raw.items():
        if not isinstance(table, Mapping):
            homes = _homes(name)
            where = f"under [{homes[0]}]" if homes else f"in a table. {checks.nearest(str(name), TABLES)[:-1]}"
            raise ValueError(f"the key {name!r} must stand {where}.")
        name = checks.choice("table", name, TABLES)
        for key, value in table.items():
            yield name, key_named(name, key, {name: table}), value


def _located(key: str, value: Any, folder: Path) -> Any:
    """The `value` of `key` with absolute paths, in the lists and inner tables of [sweep] too."""
    if isinstance(value, Mapping):
        return {name: _located(str(name), item, folder) for name, item in value.items()}
    if _spelling(key).rpartition(".")[2] != "file":
        return value
    if isinstance(value, list | tuple):
        return [_located(key, item, folder) for item in value]
    if isinstance(value, str | os.PathLike):
        return os.path.abspath(folder / Path(str(value).strip().replace("\\", "/")).expanduser())
    return value


def read(source: Any) -> Tables:
    """The tables of a file, a built-in case or a dict."""
    if not isinstance(source, Mapping | str | os.PathLike):
        raise TypeError(f"case must be a path, a built-in case's name or a dict of tables, not {type(source).__name__}")
    raw, folder = (source, Path.cwd()) if isinstance(source, Mapping) else _file_tables(source)
    tables: Tables = {}
    for table, key, value in _entries(raw):
        if key in tables.setdefault(table, {}):
            raise ValueError(f"{table}.{key} is given twice, in two spellings: keep one")
        if value is not None:
            tables[table][key] = _located(key, quantities.stated(f"{table}.{key}", value), folder)
    return tables


def _replaces_start(table: Mapping[str, Any], key: str, value: Any, is_state: bool) -> bool:
    """Whether a new kind or file gives data of another sort than `table`. `is_state` says that it names a snapshot."""
    kind = kind_named(table["kind"]) if "kind" in table else None
    if key == "kind":
        return kind != kind_named(value)
    return is_state if kind == "from_spectrum" else "file" not in table


def _with_entry(inner: Any, key: str, value: Any) -> dict[str, Any]:
    """A copy of an `inner` table, or of the object that stands for one, in which `key` has this `value`."""
    entries = inner if isinstance(inner, Mapping) else getattr(inner, "__dict__", {})
    return {_spelling(name): each for name, each in entries.items()} | {_spelling(key): value}


def changed(tables: Tables, settings: Mapping[str, Any] | None) -> Tables:
    """A copy of `tables` with the `settings`, such as {"time.tau": 0.01}. None removes a key."""
    if not isinstance(settings, Mapping | None):
        raise TypeError(f'set must be a dict such as {{"time.tau": 0.01}}, not {settings!r}')
    tables = {name: dict(table) for name, table in tables.items()}
    sources_first = lambda item: {"initial.kind": 0, "initial.file": 1}.get(_spelling(item[0]), 2)  # noqa: E731
    for path, value in sorted((settings or {}).items(), key=sources_first):
        name, dot, key = str(path).partition(".")
        if not dot:
            everything = [f"{table}.{key}" for table, keys in KEYS.items() for key in keys]
            like = [full for full in everything if full.lower().endswith("." + _spelling(name))] or ["time.tau"]
            raise ValueError(f"name the table too in {path!r}, as in {like[0]}")
        table = tables.setdefault(name := checks.choice("table", name, TABLES), {})
        if name == "model" and _spelling(key).startswith("beam."):
            key, value = "beam", _with_entry(table.get("beam"), key.partition(".")[2], value)
        key = key_named(name, key, tables)
        if name == "initial" and value is not None and key in ("kind", "file"):
            is_state = key == "file" and holds_a_state(Path(str(_located(key, value, Path()))))
            if _replaces_start(table, key, value, is_state):
                table.clear()
            if is_state:
                tables.get("time", {}).pop("start", None)  # it brings its own
        for old in [old for old in table if old.lower() == key.lower()]:
            del table[old]
        if value is not None:
            table[key] = _located(key, quantities.stated(f"{name}.{key}", value), Path())
    return tables


def setting(text: str) -> tuple[str, Any]:
    """The key and the value in the command line's KEY=VALUE. The value is TOML, or else text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise ValueError(f"--set takes KEY=VALUE, as in time.tau=0.01, not {text!r}")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        if value.startswith("[") and value.endswith("]"):  # the shell took the quotes of a list of words
            return key, [item.strip() for item in value[1:-1].split(",")]
        return key, value or None


def dumps(tables: Tables, folder: Path) -> str:
    """The text of `tables` for a file in `folder`. Paths into the folder become relative, so that it can be moved."""
    import tomli_w

    tables, folder = changed(tables, None), Path(os.path.abspath(folder))
    for table in (tables.get("initial", {}), tables.get("model", {})):
        if "file" in table and Path(table["file"]).is_relative_to(folder):
            table["file"] = str(Path(table["file"]).relative_to(folder))
    return tomli_w.dumps(tables)
