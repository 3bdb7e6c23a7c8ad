"""Reading a written page without a browser."""

import json
from html.parser import HTMLParser

from pv_pipeline.presentation.templating import page_of


class Page(HTMLParser):
    """Its visible `text`, its `tags`, the addresses in `links`, and the data of its `charts`."""

    def __init__(self, report, plant_id=None):
        super().__init__()
        self.path = report / ("index.html" if plant_id is None else page_of(plant_id))
        self.tags, self.links, self.charts = set(), [], {}
        self._parts, self._inside, self._chart = [], None, None
        self.feed(self.path.read_text("utf-8"))
        self.text = " ".join("".join(self._parts).split())

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.add(tag)
        self.links += [attributes[name] for name in ("href", "src") if name in attributes]
        self._inside, self._chart = tag, attributes.get("data-chart", self._chart)
        if tag in ("td", "th", "span", "dd", "b") and self._parts[-1:] == [""]:
            self._parts.append(" ")

    def handle_endtag(self, tag):
        self._inside = None
        self._parts.append("")

    def handle_data(self, data):
        if self._inside == "script":
            self.charts[self._chart] = json.loads(data)
        elif self._inside != "style":
            self._parts.append(data)
