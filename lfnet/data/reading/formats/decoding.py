"""From bytes to text."""

import codecs
import re

from lfnet.data.reading.choices import Choices
from lfnet.data.reading.findings import Findings
from lfnet.errors import LfnetError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Most bytes are valid in several code pages. The right one spells the words of a load file.
_TELLING = {
    "gb18030": (
        "[日期时间负荷电量功率温度湿气年月有用实际预测区域地站"
        "表数据值点最高低平均节假雨风总序号名称华北南东西]"
    ),
    "cp932": "[日付時刻間実績需要電力量予測気温年月万使用供給合計エリア東京西北]",
    "cp949": "[날짜일시간전력수요기온량부하현재]",
    "big5": "[日期時間負載電量功率溫度年月用實際預測區]",
    "cp1251": "(?i)дата|время|потреблен|нагрузк|мощност|час",
}


def decoded(content: bytes, name: str, choices: Choices, findings: Findings) -> str:
    encoding = choices.encoding or _marked(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise LfnetError(f"Row {line} of {name} is not {encoding} text. Set data.encoding.") from error
        encoding = _code_page(content, choices.hints.get("encoding"))
        findings.note(f"The text is read as {encoding}; set data.encoding if names look wrong.")
        text = content.decode(encoding, errors="replace")
    if encoding and not _marked(content):
        findings.resolved["encoding"] = encoding
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text or text.startswith("%PDF"):
        raise LfnetError(f"{name} is not text, a workbook or Parquet. Export it as CSV or xlsx.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(content: bytes, hint: str | None) -> str:
    sample = b"\n".join(line for line in content[:200_000].splitlines()[:-1] if not line.isascii())
    scores = {"cp1252": 1.5}
    for encoding, telling in _TELLING.items():
        try:
            text = sample.decode(encoding)
        except UnicodeError:
            continue
        scores[encoding] = sum(map(len, set(re.findall(telling, text))))
        # Western accents come singly, between plain letters.
        if encoding == "gb18030" and re.search(rb"[\xa1-\xfe]{4}", sample):
            scores[encoding] = max(scores[encoding], 1.6)
    if hint in scores:
        scores[hint] = max(scores[hint], 1.7)
    return max(scores, key=scores.__getitem__)
