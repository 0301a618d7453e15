"""What a reader would find wrong with a picture, judged from where its words end up on the page."""

import itertools

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.legend import Legend
from matplotlib.text import Text

_SLACK = 1.5  # pixels
_LEAST = 1.4  # inches, of a panel's width


def faults(figure):
    """Words that leave the page or lie on other words, legends on panels, and panels that are squashed."""
    words = []

    def noting(text):
        def draw(renderer):
            Text.draw(text, renderer)
            if text.get_visible() and text.get_text().strip():
                words.append((text.get_text(), Text.get_window_extent(text, renderer).padded(-_SLACK)))

        return draw

    canvas = FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    texts = [each for each in figure.findobj(Text) if type(each) is Text]
    engine = figure.get_layout_engine()
    figure.set_layout_engine("none")
    for text in texts:  # axes keep ticks that they never draw
        text.draw = noting(text)
    canvas.draw()
    for text in texts:
        del text.draw
    figure.set_layout_engine(engine)

    found = [f"{text!r} is cut off" for text, box in words if figure.bbox.count_contains(box.corners()) < 4]
    pairs = itertools.combinations(words, 2)
    found += [f"{one!r} lies on {other!r}" for (one, a), (other, b) in pairs if a.fully_overlaps(b)]
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    for legend, ax in itertools.product(figure.findobj(Legend), panels):
        if legend.axes is not ax and legend.get_window_extent().fully_overlaps(ax.bbox):
            found.append("a legend lies on a panel")
    return found + ["a panel is squashed" for ax in panels if ax.bbox.width < _LEAST * figure.dpi]
