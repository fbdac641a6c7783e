"""GSI's pale map beneath a drawing. The page names the tiles, and the browser fetches them."""

import math

from markupsafe import Markup

from ..models.arrays import Floats

HOST = "https://cyberjapandata.gsi.go.jp"
CREDIT_LINK = "https://maps.gsi.go.jp/development/ichiran.html"
_ZOOMS = 5, 18
_PIXELS_PER_PT = 1.5


def tiles(lon: Floats, lat: Floats, box_pt: tuple[float, float, float, float]) -> Markup:
    """For a map with these edges, which fills a box of left, top, width and height.

    Each tile is set by its own corners, so the two projections differ only within one.
    """
    left, top, width, height = box_pt
    tiles_round = width * _PIXELS_PER_PT / 256 * 360 / (lon[1] - lon[0])
    count = 2 ** (zoom := min(max(round(math.log2(tiles_round)), _ZOOMS[0]), _ZOOMS[1]))

    def row_of(degrees: float) -> int:
        return int((1 - math.asinh(math.tan(math.radians(degrees))) / math.pi) / 2 * count)

    def y_of(row: int) -> float:
        degrees = math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * row / count))))
        return float((lat[1] - degrees) / (lat[1] - lat[0]) * height)

    def x_of(column: int) -> float:
        return float((column / count * 360 - 180 - lon[0]) / (lon[1] - lon[0]) * width)

    first, last = (int((degrees + 180) / 360 * count) for degrees in lon)
    image = Markup(
        '<image href="{}/xyz/pale/{}/{}/{}.png" x="{:.2f}" y="{:.2f}" width="{:.2f}" '
        'height="{:.2f}" preserveAspectRatio="none"/>'
    )
    images = Markup().join(
        image.format(
            HOST, zoom, x, y, x_of(x), y_of(y), x_of(x + 1) - x_of(x), y_of(y + 1) - y_of(y)
        )
        for x in range(first, last + 1)
        for y in range(row_of(min(lat[1], 85)), row_of(max(lat[0], -85)) + 1)
    )
    frame = Markup('<svg x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}">{}</svg>')
    return frame.format(left, top, width, height, images)
