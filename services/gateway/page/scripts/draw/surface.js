// A canvas that is as sharp as its screen, and a pen that draws on it in CSS pixels and named colours.

import { colours } from "../theme.js";

const MAX_PIXEL_RATIO = 3;

class Pen {
  constructor(context, width, height, rem, family) {
    Object.assign(this, { context, width, height, rem, family });
  }

  box(x, y, width, height, colour, opacity = 1) {
    this.#with(opacity, colour).fillRect(x, y, width, height);
  }

  dot(x, y, radius, colour, opacity = 1) {
    const context = this.#with(opacity, colour);
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
  }

  /** `trace(context)` makes the path. */
  stroke(trace, colour, { width = 1, dash = [], opacity = 1 } = {}) {
    const context = Object.assign(this.#with(opacity, colour), { lineWidth: width, lineJoin: "round" });
    context.setLineDash(dash);
    context.beginPath();
    trace(context);
    context.stroke();
  }

  /** What `draw` puts outside the rows from `top` to `bottom` does not show. */
  within(top, bottom, draw) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(0, top, this.width, bottom - top);
    this.context.clip();
    draw();
    this.context.restore();
  }

  upright(x, top, bottom, colour, style) {
    const trace = (path) => {
      path.moveTo(x, top);
      path.lineTo(x, bottom);
    };
    this.stroke(trace, colour, style);
  }

  /** `backing` is the colour of a patch behind the text. */
  text(text, x, y, colour, { align = "left", size = 0.75, bold = false, backing = null } = {}) {
    const font = `${bold ? 700 : 400} ${size * this.rem}px ${this.family}`;
    Object.assign(this.context, { font, textAlign: align, textBaseline: "middle" });
    if (backing) {
      const [width, height] = [this.context.measureText(text).width, 1.4 * size * this.rem];
      const left = x - width * { left: 0, center: 0.5, right: 1 }[align];
      this.box(left - 4, y - height / 2 - 1, width + 8, height, backing);
    }
    this.#with(1, colour).fillText(text, x, y);
  }

  #with(opacity, colour) {
    const style = colours[colour];
    return Object.assign(this.context, { globalAlpha: opacity, fillStyle: style, strokeStyle: style });
  }
}

export class Surface {
  #pen = null;
  #visible = true;

  /** `changed` is called when the canvas must be drawn again for a reason of its own. */
  constructor(canvas, changed = () => {}) {
    this.canvas = canvas;
    new ResizeObserver(([{ contentRect }]) => {
      this.#resize(contentRect);
      changed();
    }).observe(canvas);
    new IntersectionObserver((entries) => {
      this.#visible = entries.at(-1).isIntersecting;
      changed();
    }).observe(canvas);
  }

  get width() {
    return this.#pen?.width ?? 0;
  }

  /** The pen, on a blank canvas; null while nobody could see it. */
  begin() {
    if (!this.#pen?.width || !this.#visible) return null;
    this.#pen.context.clearRect(0, 0, this.#pen.width, this.#pen.height);
    return this.#pen;
  }

  #resize({ width, height }) {
    const ratio = Math.min(devicePixelRatio, MAX_PIXEL_RATIO);
    Object.assign(this.canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
    const context = this.canvas.getContext("2d");
    context.scale(ratio, ratio);
    const { fontSize, fontFamily } = getComputedStyle(document.documentElement);
    this.#pen = new Pen(context, width, height, parseFloat(fontSize), fontFamily);
  }
}
