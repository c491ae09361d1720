// Draws a layer's cells. explorer/view.py describes the plane, the box and the mesh.

/** The point at shares of the view's box. */
function placeOf(map, view, [across, down]) {
  const [[west, north], [east, south]] = view.box;
  return map.unproject([west + across * (east - west), north + down * (south - north)], 0);
}

/** How far across and down the grid a point of the plane lies. It is written into `found`. */
function inGrid(view, x, y, found) {
  const { box, mesh, nodes } = view;
  const u = ((x - box[0][0]) / (box[1][0] - box[0][0])) * (nodes - 1);
  const v = ((y - box[0][1]) / (box[1][1] - box[0][1])) * (nodes - 1);
  if (!(u >= 0 && v >= 0 && u < nodes - 1 && v < nodes - 1)) return found.fill(NaN);
  const right = u % 1, below = v % 1;
  for (let axis = 0; axis < 2; axis++) {
    const top = 2 * (Math.floor(v) * nodes + Math.floor(u)) + axis, bottom = top + 2 * nodes;
    found[axis] =
      (1 - below) * ((1 - right) * mesh[top] + right * mesh[top + 2]) +
      below * ((1 - right) * mesh[bottom] + right * mesh[bottom + 2]);
  }
  return found;
}

/** One canvas over the visible part of the map, drawn anew after each move. */
class Cells {
  constructor(map, view) {
    Object.assign(this, { map, view, canvas: html("canvas") });
    map.createPane("cells").style.zIndex = 300;
    this.overlay = L.svgOverlay(this.canvas, map.getBounds(), { pane: "cells" }).addTo(map);
    map.on("moveend", () => this.show(this.layer, this.lit));
  }

  /** If some classes are `lit`, the others are faint. */
  show(layer, lit) {
    Object.assign(this, { layer, lit });
    const { map, view, canvas } = this;
    const { min, max } = map.getPixelBounds(), zoom = map.getZoom();
    const corner = min.floor(), size = max.ceil().subtract(corner), scale = map.getZoomScale(zoom, 0);
    if (!size.x || !size.y) return;
    const image = new ImageData((canvas.width = size.x), (canvas.height = size.y));
    if (layer) {
      const bytes = layer.colours.flatMap((colour, at) => [...channels(colour), !lit || lit.includes(at) ? 255 : 30]);
      const colours = new Uint32Array(Uint8Array.from(bytes).buffer), pixels = new Uint32Array(image.data.buffer);
      const place = new Float64Array(2);
      for (let row = 0; row < size.y; row++) {
        for (let column = 0; column < size.x; column++) {
          inGrid(view, (corner.x + column + 0.5) / scale, (corner.y + row + 0.5) / scale, place);
          const code = layer.codeAt(place[0], place[1]);
          if (code) pixels[row * size.x + column] = colours[layer.classOf(code)];
        }
      }
    }
    canvas.getContext("2d").putImageData(image, 0, 0);
    this.overlay.setBounds(L.latLngBounds(map.unproject(corner, zoom), map.unproject(corner.add(size), zoom)));
  }
}
