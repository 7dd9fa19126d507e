// Where each place on a line is drawn.
/** @import { Line, Site, Track } from "./types.js" */

/** In pixels: the room beyond the ends of the line, and the least from one landmark to the next. */
const MARGIN = 28;
const LEAST_GAP = 30;
const BISECTIONS = 30;

/**
 * The scale is even, except that landmarks which would crowd each other are moved apart. If they
 * do not fit into `room` even so, the diagram is wider than that.
 * @param {Site} site @param {Line} line @param {number} room
 */
export function scaleOf(site, line, room) {
  const ofTracks = site.tracks.flatMap((track) => [track, ...track.sensors].flatMap(({ from, to }) => [from, to]));
  const ofLine = [...line.crossings, ...line.signals].map(({ at }) => at);
  const landmarks = [...new Set([...ofTracks, ...ofLine])].sort((one, other) => one - other);

  /** @param {number} pixelsPerMetre */
  const layOut = (pixelsPerMetre) => {
    const columns = [MARGIN];
    for (let n = 1; n < landmarks.length; n++) {
      columns.push(columns[n - 1] + Math.max(LEAST_GAP, (landmarks[n] - landmarks[n - 1]) * pixelsPerMetre));
    }
    return columns;
  };
  const last = landmarks.length - 1;
  let fits = 0;
  let tooLarge = room / (landmarks[last] - landmarks[0]);
  for (let step = 0; step < BISECTIONS; step++) {
    const middle = (fits + tooLarge) / 2;
    if (layOut(middle)[last] + MARGIN <= room) fits = middle;
    else tooLarge = middle;
  }
  const columns = layOut(fits);

  /** @param {number} at */
  const x = (at) => {
    const next = landmarks.findIndex((landmark) => landmark >= at);
    if (next <= 0) return Math.round(next === 0 ? columns[0] : columns[last]);
    const share = (at - landmarks[next - 1]) / (landmarks[next] - landmarks[next - 1]);
    return Math.round(columns[next - 1] + share * (columns[next] - columns[next - 1]));
  };
  return { x, landmarks, width: Math.floor(columns[last] + MARGIN) };
}

/**
 * The parts of a stretch that lie on a track. On a loop, one over the origin has a part at each end.
 * @param {Track} track @param {number} one @param {number} other
 */
export function piecesOf(track, one, other) {
  const lap = track.to - track.from;
  const shifts = track.loop ? [-lap, 0, lap] : [0];
  const pieces = shifts.map((shift) => ({
    from: Math.max(track.from, Math.min(one, other) + shift),
    to: Math.min(track.to, Math.max(one, other) + shift),
  }));
  return pieces.filter(({ from, to }) => from < to);
}
