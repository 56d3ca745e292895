import { Rig } from "../common/rig.js";

export const rig = new Rig("console");
