// What the server sends; see site_view.rs, state_view.rs, plant_view.rs and control.rs.
export interface Track {
  name: string; from: number; to: number; direction: string; signals: (number | null)[];
  sensors: { name: string; slot: number; from: number; to: number }[];
  zones: { from: number; to: number; speed: number; down: boolean }[];
  beacons: { at: number; kind: string }[];
}
export interface Train {
  name: string; length: number; max: number; sensor: number; klv: number; doors: number | null;
  curves: { track: number; down: boolean; points: number[][] }[];
}
export interface Item { t: number; level: string; node: string | null; text: string }
export interface Site {
  name: string; mode: "demo" | "live" | "replay"; epoch: number; duration: number; marks: Item[];
  crossing: { id: number; gate: boolean; cars: number | null } | null;
  tracks: Track[]; trains: Train[]; nodes: { name: string; kind: string; id: number }[];
}
export interface Plant {
  trains: { number: number; unit: number | null; track: number; down: boolean; head: number; length: number; speed: number }[];
  waiting: number; gate: number; open: boolean; cars: number; crashed: boolean[]; cut: boolean; jammed: boolean;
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
  position: { at: number; track: number; down: boolean; known: boolean };
  health: { rejected: number; missing: number };
}
export interface State {
  t: number; load: number; events: Item[]; traces: number[][][]; plant: Plant | null;
  messages: Record<string, unknown>; nodes: { silent: number | null; unsound: number }[];
}
