// The shapes of /api/v1/openapi.json that the page reads.

type Point = [number, number];
type Pose = [number, number, number];

interface Quantiles { median: number; p99: number; max: number }

interface Actor {
  name: string; rate: number; deadline: number; steps: number; overruns: number; dropped: number;
  lateness: Quantiles; run_time: Quantiles;
}

interface Status {
  name: string;
  state: "starting" | "ready" | "driving" | "holding" | "stopped";
  reason: string | null;
  waiting: { next: string } | null;
  activity: string | null;
  pose: Pose | null;
  speed: number;
  turn_rate: number;
  battery: number | null;
  style: string | null;
  people: { position: Point }[];
  fleet: { linked: boolean; neighbours: number } | null;
  mission: { id: number; state: string; reason: string | null; waits_for: string | null; paused: boolean; question: string | null } | null;
  queued: number;
  warnings: string[];
  devices: { name: string; working: boolean; condition: string; dropped: number }[];
  actors: Actor[];
}

interface Scene { outline: Point[]; scans: Point[]; goal: Point | null; route: Point[]; rollouts: Point[][]; predictions: Point[][] }
interface Zone { kind: string; polygon: Point[] | null; speed: number | null }
interface Marks { places: Record<string, number[]>; zones: Record<string, Zone> }
interface Happening { t: number; robot?: string; source: string; message: string; warning: boolean; spoken?: boolean }
interface Member { status: Status; age: number; stop_unconfirmed: boolean }

/** The data of each kind of message on the stream, and `link`, which the page makes itself. */
interface News {
  link: boolean;
  welcome: { may_order: boolean };
  clock: number;
  status: Status;
  scene: Scene;
  map: Point[];
  marks: Marks;
  events: Happening[];
}
