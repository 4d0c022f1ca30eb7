// One plot. Its margins and ranges are fixed here, so that the mask can be laid over it by plain arithmetic.

import { element } from "./dom.js";
import { tidy, unitFor } from "./units.js";

const MARGIN = { l: 40, r: 14, t: 6, b: 38 };
const AXIS = { fixedrange: true, gridcolor: "#e7ebf0", zeroline: false, showline: true, mirror: true, linecolor: "#c5cdd7" };

/** Maps values to pixels from the top left of the plotting area, and back. */
function scale([first, last], pixels, log = false) {
  const [warp, unwarp] = log ? [Math.log, Math.exp] : [Number, Number];
  const span = warp(last) - warp(first);
  return {
    pixels,
    toPixel: (value) => ((warp(value) - warp(first)) / span) * pixels,
    toValue: (pixel) => unwarp(warp(first) + (pixel / pixels) * span),
  };
}

/** Round numbers for a log axis, as many as there is room for. */
function logTicks([first, last], width) {
  const pixelsPerDecade = width / Math.log10(last / first);
  const figures = pixelsPerDecade > 240 ? [1, 2, 3, 5, 7] : pixelsPerDecade > 100 ? [1, 2, 5] : [1];
  const tickvals = [];
  for (let power = Math.floor(Math.log10(first)); 10 ** power <= last; power++) {
    tickvals.push(...figures.map((figure) => tidy(figure * 10 ** power)));
  }
  return { tickvals, ticktext: tickvals.map(String) };
}

export class Plot {
  #shown = null;

  /** `unit` follows a value under the pointer. `drawn` is called whenever the scales may have changed. */
  constructor(figure, unit, drawn) {
    this.box = figure.querySelector(".plot");
    this.canvas = element("div", { class: "canvas" });
    this.overlay = element("div", { class: "overlay" });
    this.overlay.style.inset = `${MARGIN.t}px ${MARGIN.r}px ${MARGIN.b}px ${MARGIN.l}px`;
    this.box.append(this.canvas, this.overlay);
    Object.assign(this, { unit, drawn });
    new ResizeObserver(() => this.#shown && this.#isResized() && this.draw(...this.#shown)).observe(this.box);
  }

  #isResized() {
    return this.box.clientWidth !== this.size?.width || this.box.clientHeight !== this.size?.height;
  }

  /** Each curve has `freq_hz`, `values`, and plotly's own keys for its style. `depth` is the top and bottom value. */
  draw(curves, { low_hz, high_hz, log }, depth) {
    this.#shown = [curves, { low_hz, high_hz, log }, depth];
    this.size = { width: this.box.clientWidth, height: this.box.clientHeight };
    if (!this.size.width) return;
    const [unit, unitName] = unitFor(log ? Math.sqrt(low_hz * high_hz) : high_hz);
    const range = [low_hz / unit, high_hz / unit];
    const digits = 3 + Math.ceil(Math.log10(high_hz / (high_hz - low_hz))); // more for a narrow band
    const traces = curves.map(({ freq_hz, values, ...style }) => ({
      x: freq_hz.map((hz) => hz / unit),
      y: values,
      mode: "lines",
      hovertemplate: style.hoverinfo ? "" : `%{y:.2f}${this.unit}%{_xother}`, // with its own frequency, if that differs
      ...style,
      line: { ...style.line, simplify: false },
    }));
    const layout = {
      ...this.size,
      margin: { ...MARGIN, autoexpand: false },
      font: { family: "system-ui, sans-serif", size: 11, color: "#4c5866" },
      showlegend: false,
      dragmode: false,
      hovermode: "x unified",
      hoverlabel: { bgcolor: "white", bordercolor: "#c5cdd7", font: { size: 12, color: "#1b2530" } },
      xaxis: {
        ...AXIS,
        type: log ? "log" : "linear",
        range: log ? range.map(Math.log10) : range,
        title: { text: unitName, standoff: 4, font: { size: 11 } },
        ...(log && logTicks(range, this.size.width)),
        exponentformat: "none",
        tickangle: 0,
        hoverformat: `.${digits}~r`,
        unifiedhovertitle: { text: `%{x} ${unitName}` },
        spikethickness: -2,
        spikecolor: "#7a8794",
      },
      yaxis: { ...AXIS, range: depth.toReversed() },
    };
    Plotly.react(this.canvas, traces, layout, { displayModeBar: false });
    this.x = scale([low_hz, high_hz], this.size.width - MARGIN.l - MARGIN.r, log);
    this.y = scale(depth, this.size.height - MARGIN.t - MARGIN.b);
    this.drawn();
  }
}
