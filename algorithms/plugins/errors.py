"""One plain message for an exception in a user's code, before any run has started."""

import traceback
from collections.abc import Collection

from hydraulics.errors import InputError

_IMPORT_NOTE = (
    "A plug-in may import what is installed, and, with an import statement, the modules that are "
    "beside it."
)
_FILE_NOTE = (
    "A plug-in travels to the actors as the text of one file for each module, so it has no "
    "__file__. Name a data file in a field of type Path, and that travels too."
)


class PluginError(InputError):
    """A user's own code raised an exception before any run had started."""


def plugin_error(name: str, files: Collection[str], error: BaseException) -> PluginError:
    """`files` are the plug-in's own. The message gives the last line of theirs that ran."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [(frame.filename, frame.lineno) for frame in frames if frame.filename in files]
    reason = str(error).partition("\n\n")[0]
    if isinstance(error, SyntaxError):
        places, reason = [*places, (error.filename or "", error.lineno)], error.msg
    if places:
        file, line = places[-1]
        name += f", line {line}" if name.partition(":")[0] == file else f": {file}, line {line}"
    text = f"{name}: {type(error).__name__}: {reason}"
    if isinstance(error, ImportError):
        return PluginError(f"{text.rstrip('.')}. {_IMPORT_NOTE}")
    if getattr(error, "name", "") == "__file__":
        return PluginError(f"{text.rstrip('.')}. {_FILE_NOTE}")
    return PluginError(text)
