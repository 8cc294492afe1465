import * as z from "zod";
import { LATEST } from "../../base/wall-clock.ts";
import type { ProjectFile } from "../../model/project.ts";
import type { Doctor } from "../../service/doctor/doctor.ts";
import { type AnyRoute, routesOf } from "./route.ts";

export interface DoctorService {
  doctor: Doctor;
}

const route = routesOf<DoctorService>();

export const doctorRoutes = (files: z.ZodType<ProjectFile[]>): AnyRoute<DoctorService>[] => [
  route({
    id: "diagnose",
    method: "POST",
    path: "/v1/diagnoses",
    summary: "Try the engine, each table and the cubes' location, and name the grant or setting that is missing",
    mayWait: true,
    body: z.strictObject({
      files: files.optional().describe("A project whose tables are to be tried. Default: those of the catalog"),
      id: z
        .int()
        .min(0)
        .max(LATEST)
        .optional()
        .describe("That of a diagnosis that was still running, to go on with it"),
    }),
    handle: ({ doctor }, { body }) => doctor.diagnose(body),
  }),
];
