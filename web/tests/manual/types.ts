// Only tsc reads this file. It fails where a type made from openapi.yaml takes too little or too much.
import type { components } from "./zentodo.js";

type Schemas = components["schemas"];

const open = { level: 3, tags: ["a"], address: { city: "Oslo" } };
const user = { type: "user", id: "ann" };
const action = { name: "read", properties: open };
const parts = { resourceType: "doc", resourceId: "1", subjectType: "user", subjectId: "ann" };

export const taken = [
  { subject: { ...user, properties: open }, action, context: open } satisfies Schemas["Question"],
  { subject: user, action, resource: { type: "doc" }, context: open } satisfies Schemas["FilterRequest"],
  { ...parts, permission: "read", context: open } satisfies Schemas["RelationshipQuestion"],
  { ...parts, relation: "reader", caveat: { name: "near", context: open } } satisfies Schemas["Relationship"],
  { put: { entities: [{ ...user, properties: open, tags: open }] } } satisfies Schemas["Change"],
  { patch: [{ ...user, set: open }] } satisfies Schemas["Change"],
];

// @ts-expect-error: an entity needs its id.
export const unnamed: Schemas["Change"] = { put: { entities: [{ type: "user" }] } };
// @ts-expect-error: so does a patch.
export const unaimed: Schemas["Change"] = { patch: [{ type: "user", set: open }] };
