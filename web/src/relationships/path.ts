import type { Relationship } from "../search/search";

/** A relationship, with its two ends written as type:id. */
export interface Step {
  resource: string;
  relation: string;
  subject: string;
  subjectRelation?: string;
}

export const stepOf = (r: Relationship): Step => ({
  resource: `${r.resourceType}:${r.resourceId}`,
  relation: r.relation,
  subject: `${r.subjectType}:${r.subjectId}`,
  subjectRelation: r.subjectRelation || undefined,
});

export const subjectOf = (step: Step) =>
  step.subject + (step.subjectRelation ? `#${step.subjectRelation}` : "");

export const lineOf = (step: Step) => `${step.resource}#${step.relation}@${subjectOf(step)}`;

export function entityOf(name: string) {
  const [type = "", ...id] = name.split(":");
  return { type, id: id.join(":") };
}

function parseStep(line: string): Step[] {
  const [, resource, relation, subject, subjectRelation] =
    line.match(/^([^#]+)#([^@]+)@([^#]+)(?:#(.+))?$/) ?? [];
  return resource && relation && subject ? [{ resource, relation, subject, subjectRelation }] : [];
}

/**
 * Cuts a path, which runs from the resource, into chains that run from the subject. An intersection gives
 * several, and one that branches off midway shares the steps between there and the resource.
 */
export function chainsOf(path: string[]): Step[][] {
  const chains: Step[][] = [];
  for (const step of path.flatMap(parseStep)) {
    const last = chains.at(-1) ?? [];
    const fork = last.findIndex(({ subject }) => subject === step.resource);
    if (fork === 0) last.unshift(step);
    else chains.push(fork < 0 ? [step] : [step, ...last.slice(fork)]);
  }
  return chains;
}
