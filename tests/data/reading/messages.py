"""The messages in lfnet's source that name a reading option, each as a pattern for its text."""

import ast
import re

from lfnet.job import READING_KEYS
from tests.test_architecture import PACKAGE

_NAMES = "|".join(key.replace("_", "[_-]") for key in READING_KEYS)
OPTION = re.compile(rf"(?<![\w.])(?:data\.|--)({_NAMES})\b(?![_-])")


def messages():
    """By their place. Docstrings are no messages, and neither is an option's bare name."""
    found = {}
    for path in [*(PACKAGE / "data").rglob("*.py"), *(PACKAGE / "cli").glob("*.py")]:
        pending = [ast.parse(path.read_text(encoding="utf-8"))]
        while pending:
            node = pending.pop()
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                continue
            if not isinstance(node, ast.JoinedStr | ast.Constant):
                pending += ast.iter_child_nodes(node)
                continue
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            texts = [str(part.value) for part in parts if isinstance(part, ast.Constant)]
            text = " ".join(texts)
            names_one = OPTION.search(text) or ("reading" in path.parts and re.search(r"\bdata\.\w", text))
            if names_one and len(text.split()) > 1:
                found[f"{path.relative_to(PACKAGE)}:{node.lineno}"] = ".*".join(map(re.escape, texts))
    return found
