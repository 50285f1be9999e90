"""A report's figures at a third of the cost, most of which is embedding fonts and drawing at 300 dpi."""

import io

from matplotlib import rc_context
from PIL import Image

from swarmsim.report.style import SavedFigure, figure_style


def draft(figure, caption):
    """Stands in for `SavedFigure.of`. The PDF is whole, with outlines for letters, and the PNG is one dot."""
    png, pdf = io.BytesIO(), io.BytesIO()
    Image.new("1", (1, 1)).save(png, "png")
    with figure_style(), rc_context({"pdf.fonttype": 3}):
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return SavedFigure(str(figure.get_label()), caption, figure.get_figwidth(), png.getvalue(), pdf.getvalue())
