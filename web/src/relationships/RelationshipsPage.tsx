import { Waypoints } from "lucide-react";
import { useState } from "react";
import { useBackend } from "../backend";
import { Results } from "../search/Results";
import { useAddress, usePagedSearch, useSampleData } from "../search/search";
import { Select, Tabs } from "../ui/controls";
import { PageHead } from "../ui/PageHead";
import { Empty, Loaded } from "../ui/states";
import { Node } from "./Chain";
import { type Asked, Check, useCheck } from "./Check";
import { Drive } from "./Drive";
import { entityOf, type Step, stepOf } from "./path";

const kinds = { check: "Check", resource: "Which resources…", subject: "Who can…" };

const sorted = (names: string[]) => [...new Set(names)].sort();

export function RelationshipsPage() {
  return (
    <>
      <PageHead
        title="Relationships"
        lead="In a shared drive, access follows groups and folders. Ask a question, and see the path."
      />
      <Loaded query={useSampleData()}>
        {({ drive }) =>
          drive.relationships.length > 0 ? (
            <>
              <Explorer steps={drive.relationships.map(stepOf)} permissions={drive.permissions} />
              {drive.truncated && (
                <p className="lead">The policy folder may hold more than is listed here.</p>
              )}
            </>
          ) : (
            <div className="card">
              <Empty Icon={Waypoints} title="No relationships yet">
                Add a <code>.zed</code> schema and <code>relationships.txt</code> to the policy folder.
              </Empty>
            </div>
          )
        }
      </Loaded>
    </>
  );
}

function Explorer({ steps, permissions }: { steps: Step[]; permissions: Record<string, string[]> }) {
  const byType = new Map(Object.entries(permissions));
  const permissionsOf = (resource: string) => byType.get(entityOf(resource).type) ?? [];
  const containers = new Set(steps.map((step) => entityOf(step.resource).type));
  const objects = sorted(steps.flatMap((step) => [step.resource, step.subject])).filter(
    (name) => !name.endsWith(":*"),
  );
  const subjects = objects.filter((name) => name.startsWith("user:") || !containers.has(entityOf(name).type));
  const resources = objects.filter((name) => permissionsOf(name).length > 0);

  function about(resource: string, wanted: string) {
    const offered = permissionsOf(resource);
    return { permission: offered.includes(wanted) ? wanted : (offered[0] ?? wanted), resource };
  }
  const [asked, ask] = useAddress({
    ask: "check",
    subject: subjects[0] ?? objects[0] ?? "",
    ...about(resources[0] ?? objects[0] ?? "", "view"),
  });
  const kind = asked.ask === "resource" || asked.ask === "subject" ? asked.ask : "check";

  const askAbout = (resource: string) => ask(about(resource, asked.permission));

  const subject = (
    <Select
      label="Subject"
      value={asked.subject}
      options={subjects}
      onChange={(subject) => ask({ subject })}
    />
  );
  const permission = (
    <Select
      label="Permission"
      value={asked.permission}
      options={permissionsOf(asked.resource)}
      onChange={(permission) => ask({ permission })}
    />
  );
  const resource = <Select label="Resource" value={asked.resource} options={resources} onChange={askAbout} />;
  const resourceType = (
    <Select
      label="Resource type"
      value={entityOf(asked.resource).type}
      options={sorted(resources.map((name) => entityOf(name).type))}
      onChange={(type) => askAbout(resources.find((name) => entityOf(name).type === type) ?? asked.resource)}
    />
  );

  return (
    <div className="stack">
      <div className="card">
        <Tabs label="Kind of question" tabs={kinds} current={kind} onChange={(kind) => ask({ ask: kind })}>
          <p className="sentence">
            {kind === "check" && (
              <>
                May {subject} {permission} {resource}
              </>
            )}
            {kind === "resource" && (
              <>
                Which {resourceType} can {subject} {permission}
              </>
            )}
            {kind === "subject" && (
              <>
                Who can {permission} {resource}
              </>
            )}
          </p>
        </Tabs>
      </div>
      {kind === "check" ? (
        <OneCheck asked={asked} steps={steps} />
      ) : (
        <LookUp target={kind} asked={asked} steps={steps} />
      )}
    </div>
  );
}

function OneCheck({ asked, steps }: { asked: Asked; steps: Step[] }) {
  const check = useCheck(asked);
  return (
    <>
      <Check asked={asked} query={check} />
      <Drive steps={steps} path={check.data?.path} />
    </>
  );
}

function LookUp({ target, asked, steps }: { target: "subject" | "resource"; asked: Asked; steps: Step[] }) {
  const { config, pdps } = useBackend();
  const { type } = entityOf(asked[target]);
  // The drive is the built-in PDP's, but a request may pick that only where the server offers it.
  const pdp = pdps[config.defaultVersion]?.includes("builtin") ? "builtin" : config.defaultPdp;
  const search = usePagedSearch(pdp, target, {
    subject: entityOf(asked.subject),
    action: { name: asked.permission },
    resource: entityOf(asked.resource),
    [target]: { type },
  });
  const [picked, pick] = useState<string>();
  const found = search.query.data?.ids ?? [];
  const current = found.find((id) => id === picked) ?? found[0];
  const question = current === undefined ? undefined : { ...asked, [target]: `${type}:${current}` };
  const check = useCheck(question);

  return (
    <>
      <Results search={search}>
        {(ids) => (
          <div className="found">
            {ids.map((id) => (
              <button key={id} type="button" aria-pressed={id === current} onClick={() => pick(id)}>
                <Node name={`${type}:${id}`} />
              </button>
            ))}
          </div>
        )}
      </Results>
      {question && <Check asked={question} query={check} />}
      <Drive steps={steps} path={check.data?.path} />
    </>
  );
}
