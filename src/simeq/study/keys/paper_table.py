"""The keys of one of a paper's tables."""

from simeq.study.keys.section import Section


class PaperTableKeys(Section):
    title: str | None = None
