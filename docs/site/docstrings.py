"""How the site reads docstrings."""

import re

import griffe

SHARED_ENTRY = re.compile(r"^(?P<names>\w+(?:, \w+)+)(?P<rest>(?: : .*)?(?:\n    .*)+)", re.MULTILINE)


class OneEntryPerName(griffe.Extension):
    """Split an entry such as `tau, scheme`, or all its names would get the type and the default of the first."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = SHARED_ENTRY.sub(
                lambda entry: "\n".join(name + entry["rest"] for name in entry["names"].split(", ")),
                obj.docstring.value,
            )


class NoPrivateArguments(griffe.Extension):
    """Leave out the private fields of a dataclass, as `help` does."""

    def on_class(self, *, cls, **_):
        if init := cls.members.get("__init__"):
            init.parameters = griffe.Parameters(*(each for each in init.parameters if not each.name.startswith("_")))
