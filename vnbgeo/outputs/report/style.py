"""How a report looks, on a screen and on paper."""

from vnbgeo.outputs.map import HEADING_SHARE
from vnbgeo.outputs.palette import INK, MAIN, MUTED, TROUBLE

_ACCENT, _PANEL, _RULE = MAIN, "#F2F5F9", "#DDE3EA"

_STYLE = f"""
html {{ font: 15px/1.45 system-ui, sans-serif; color: {INK}; background: white; print-color-adjust: exact }}
body {{ max-width: 60rem; margin: 2.5rem auto; padding: 0 1.5rem }}
h1, h2, h3, p, li, dt, dd, .figures {{ overflow-wrap: anywhere }}
h1 {{ font-size: 2rem; line-height: 1.2; margin: 0 0 .2rem }}
h2 {{ font-size: 1.25rem; color: {_ACCENT}; margin: 2.2rem 0 .5rem; break-after: avoid }}
h3 {{ font-size: 1rem; margin: 1.3rem 0 .3rem; break-after: avoid }}
p {{ margin: 0 0 .7rem }}
header p, dt, th, .figures span, .note {{ color: {MUTED}; font-weight: normal }}
code, .note {{ font-size: .9rem }}
h2 + p, h3 + p {{ break-after: avoid }}
figure {{ margin: 0; overflow: hidden; break-inside: avoid }}
img {{ display: block; width: 100% }}
.map {{ margin-top: -{HEADING_SHARE:.1%} }} /* The page has a heading of its own. */
.figures {{ display: flex; flex-wrap: wrap; gap: .7rem; margin: 1.3rem 0 1rem }}
.figures div {{ flex: 1 1 8rem; background: {_PANEL}; border-radius: 6px; padding: .7rem .9rem }}
.figures b {{ display: block; font-size: 1.6rem; line-height: 1.3; white-space: nowrap }}
.figures span {{ display: block; font-size: .85rem; line-height: 1.3 }}
.figures div:first-child {{ background: {_ACCENT}; color: white }}
.figures div:first-child span {{ color: {_RULE} }}
dl {{ display: grid; grid-template-columns: fit-content(40%) 1fr; gap: .2rem 1.5rem; margin: 0 0 1rem }}
dd {{ margin: 0 }}
table {{ border-collapse: collapse; width: 100%; margin-bottom: 1rem; font-size: .93rem;
        font-variant-numeric: tabular-nums }}
th, td {{ text-align: right; vertical-align: top; padding: .25rem .5rem; border-bottom: 1px solid {_RULE} }}
th {{ vertical-align: bottom; border-bottom-color: {MUTED} }}
th:first-child, td:first-child {{ padding-left: 0 }}
th:last-child, td:last-child {{ padding-right: 0 }}
.words {{ text-align: left }}
.long {{ overflow-wrap: anywhere; min-width: 9em }}
tr, .whole {{ break-inside: avoid }}
.total td {{ font-weight: bold; border-top: 1px solid {MUTED}; border-bottom: 0 }}
.total, .sum {{ break-before: avoid }}
.warning {{ border-left: 3px solid {TROUBLE}; padding-left: .8rem; margin-bottom: .45rem;
           break-inside: avoid }}
.schedule table {{ font-size: .85rem; margin-bottom: 1.4rem }}
.schedule :is(td, th) {{ padding: .1rem .35rem }}
.schedule :is(td, th):first-child {{ padding-left: 0 }}
.schedule .site .words {{ overflow-wrap: anywhere; min-width: 5em }}
.schedule tbody {{ break-inside: avoid }}
.schedule tbody.site tr:not(:last-child) td {{ border-bottom: 0 }}
.schedule .party {{ color: {INK}; font-weight: bold; font-size: 1rem; border: 0 }}
.schedule sup {{ position: absolute; line-height: 1.2 }}
@media screen and (max-width: 44rem) {{ table {{ display: block; overflow-x: auto }} }}
@media print {{
  html {{ font-size: 9pt }}
  body {{ max-width: none; margin: 0; padding: 0 2mm }}
  h2 {{ margin-top: 1.6rem }}
  .apart {{ break-before: page }}
  .chart {{ max-height: 225mm; object-fit: contain }}
}}
"""


def style_sheet(footer: str) -> str:
    """`footer` is printed on every page. It may be users' text, so all but its letters are escaped."""
    text = "".join(each if each.isalnum() else f"\\{ord(each):06x}" for each in footer[:90])
    font = f"font: 8pt system-ui, sans-serif; color: {MUTED}; margin: 0 2mm"
    return f"""{_STYLE}@page {{ size: A4; margin: 15mm 14mm 17mm;
  @bottom-left {{ content: "{text}"; {font} }}
  @bottom-right {{ content: "Page " counter(page) " of " counter(pages); {font} }}
}}
"""
