"""What a column is likely to hold, by its heading."""

import re

from .._io.tables.cells import Cell, text_of

_NUMBER = r"(?: (?:no|nr|num|number|id|name|ref|code))*(?: \d+)?"
_USAGE = r"hours?|hrs?|fh|tsn|csn|fc|(?:k|kilo)?cycles?|flights?|landings|km|miles|mileage|odometer"
_ROLES = {
    role: re.compile(pattern)
    for role, pattern in {
        # The first that fits is taken, so the narrower come first.
        "other": (
            r".*\b(?:next|due|interval|since (?!new)\w+|tso|cso|man|labou?r|duration|remaining"
            r"|limit|allowable|critical|previous|prior|remarks?|comments?|notes?|inspector|cost"
            r"|reconstructed|signed|per)\b.*"
            r"|(?:crack|defect|damage|flaw|inspection) (?:location|position|zone|side|station)"
        ),
        "entry": rf"entry age|(?:age|{_USAGE}) at entry|left truncation",
        "in_service": (
            r".*\b(?:built|build|constructed|construction|installed|installation|commissioned"
            r"|commissioning|manufactured?|delivered|delivery|opened|eis)\b.*"
            r"|(?:(?:date|year) )?(?:of )?(?:entry into|entered|in) service(?: date| year)?"
        ),
        "start": r"(?:(?:interval )?(?:start|from|lower|left)|last (?:good|clean|ok))(?: \w+)?",
        "end": r"(?:(?:interval )?(?:end|to|upper|right)|first (?:bad|cracked))(?: \w+)?",
        "count": (
            r"count|qty|quantity|n|number|freq|frequency|units"
            r"|(?:number|no|count) (?:of )?(?:units|parts|sites|items|holes|specimens|in state)"
        ),
        "life": rf".*\b(?:time|age|days|{_USAGE}) (?:to|at) failure|failure (?:time|age)|life|ttf",
        "usage": rf".*\b(?:{_USAGE})\b.*",
        "date": r".*\b(?:date|dated|datum)\b.*|inspected(?: on)?|(?:\w+ )?year(?: of \w+| \w+ed)?",
        "time": r"(?:\w+ )?(?:time|age|usage|days|weeks|months|years)(?: (?:at|in|since) \w+)?|t",
        "method": r"(?:(?:inspection|ndt|ndi|nde) )?(?:method|technique)",
        "action": r"(?:\w+ )?action(?: taken)?|disposition|work done|repair(?:ed)?|replaced",
        "grade": r".*\b(?:grade|rating|condition|cond|score)\b.*",
        "result": (
            r".*\b(?:findings?|results?|outcome|status|befund|ergebnis)\b.*|state|event|f s"
            r"|pass fail|censor\w*|fail(?:ed|ure)|cracked|found|detected"
            r"|(?:crack|defect|indication)s?(?: found| detected| present)?"
        ),
        "size": r"(?:(?:crack|flaw|defect|measured|max) )*(?:length|size|depth)(?: \w+){0,2}",
        "site": (
            r"(?:\w+ )?(?:site|tail|aircraft|a c|airframe|registration|reg|serial|s n|msn|bridge"
            r"|structure|asset|vessel|ship|engine|unit|specimen|component|part|pump|location|hole"
            rf"|position|station|side|weld|joint|fastener|span|element|zone|detail){_NUMBER}"
        ),
        "name": r"id|name|item|tag|ref",
    }.items()
}
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def words_of(heading: Cell) -> str:
    """A heading's words in lower case, without what stands in brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", text_of(heading)))
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def role_of(heading: Cell) -> str:
    """The likely role of a column; ``"other"`` if it has none."""
    words = words_of(heading)
    return next((role for role, usual in _ROLES.items() if usual.fullmatch(words)), "other")
