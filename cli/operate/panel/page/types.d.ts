// What the server sends; see the files named *_view.rs, and control.rs.
export interface Track {
  name: string; from: number; to: number; direction: string; signals: (number | null)[];
  loop: boolean; buffers: number[]; ways_in: { down: boolean }[];
  sensors: { name: string; slot: number; from: number; to: number }[];
  zones: { from: number; to: number; speed: number; down: boolean }[];
  beacons: { at: number; kind: string }[];
}
export interface Train {
  name: string; length: number; max: number; sensor: number; klv: number; doors: number | null;
  curves: { track: number; down: boolean; points: number[][]; signals: (number | null)[] | null }[];
}
export interface LineCrossing { name: string; node: number; at: number; gate: boolean; tracks: number[] }
export interface LineSignal { name: string | null; crossing: number | null; track: number; at: number; down: boolean }
export interface Line {
  crossings: LineCrossing[]; signals: LineSignal[];
  blocks: { node: number; track: number; single_line: boolean; sections: { name: string; from: number; to: number }[] }[];
}
export interface TrackState { occupancy: "clear" | "defect" | "occupied" | "doubt"; state: string; awaits_sweep: boolean; condition_low: boolean }
export interface CrossingState {
  road: string; down: boolean; up: boolean; policy: string; alarm: string; cars: boolean | null; tracks: (TrackState | null)[];
}
export interface LineState {
  crossings: (CrossingState | null)[]; signals: (string | null)[]; bit_rate: number;
  blocks: ({ lock: string; sections: (TrackState | null)[] } | null)[];
}
export interface Item { t: number; level: string; node: string | null; text: string }
export interface Site {
  name: string; mode: "demo" | "live" | "replay"; epoch: number; duration: number; marks: Item[];
  crossing: { id: number; gate: boolean; cars: number | null } | null;
  line: Line | null; tracks: Track[]; trains: Train[]; nodes: { name: string; kind: string; id: number }[];
}
export interface Plant {
  trains: { number: number; unit: number | null; track: number; down: boolean; head: number; length: number; speed: number }[];
  waiting: number; gate: number | null; open: boolean | null; cars: number | null; crashed: boolean[]; cut: boolean; jammed: boolean | null;
  roads: { gate: number; open: boolean; cars: number; jammed: boolean }[];
  hands: { train: number; lever: string } | null;
}
export interface Messages {
  crossing: { go: number; road: string; down: boolean; up: boolean; policy: string; alarm: string };
  track: { state: string; holds_gate: boolean; axles: number; awaits_sweep: number; condition_low: number };
  detector: { active: boolean };
  cars: { waiting: boolean };
  odometer: { speed: number; state: string };
  brake: { reason: string; alarm: boolean; ground_fault: boolean; mode: string; limit: number; target: number };
  cab: { permitted: number; distance: number };
  doors: { closed: boolean; open: boolean; bell: boolean; assist: boolean; obstructed: boolean };
  position: { at: number; track: number; down: boolean; known: boolean; needs_road: number; map_outdated: number; at_buffer: number };
  health: { rejected: number; missing: number };
}
export interface State {
  t: number; load: number | null; line: LineState | null; events: Item[]; traces: number[][][]; plant: Plant | null;
  messages: Record<string, object>; nodes: { silent: number | null; unsound: number }[];
}
export interface DriverView {
  name: string; speed: number | null; limit: number | null; target: { speed: number; distance: number } | null;
  tone: "calm" | "caution" | "stop"; advice: string;
}
