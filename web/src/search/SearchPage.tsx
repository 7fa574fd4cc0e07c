import { Inbox } from "lucide-react";
import { useState } from "react";
import type { Question, Target } from "../authzen";
import { useBackend } from "../backend";
import { Select, Tabs } from "../ui/controls";
import { PageHead, PdpPicker } from "../ui/PageHead";
import { Payload } from "../ui/Payload";
import { Empty, Loaded } from "../ui/states";
import { PermissionGrid } from "./PermissionGrid";
import { Results } from "./Results";
import { RowTable } from "./RowTable";
import { type SampleData, useAddress, usePagedSearch, useSampleData } from "./search";

const searches: Record<Target, string> = {
  subject: "Who can…",
  resource: "Which records…",
  action: "Which actions…",
};

export function SearchPage() {
  return (
    <>
      <PageHead title="Search" lead="Leave one part of a question open, and the PDP lists all that fits.">
        <PdpPicker />
      </PageHead>
      <Loaded query={useSampleData()}>
        {(data) =>
          data.users.length > 0 && data.records.length > 0 && data.actions.length > 0 ? (
            <Explorer data={data} />
          ) : (
            <div className="card">
              <Empty Icon={Inbox} title="Nothing to search">
                This page needs <code>user.json</code>, <code>record.json</code> and rules for records in the
                policy folder.
              </Empty>
            </div>
          )
        }
      </Loaded>
    </>
  );
}

function Explorer({ data }: { data: SampleData }) {
  const { users, records, actions } = data;
  const [asked, ask] = useAddress({
    find: "subject",
    user: users[0]?.id ?? "",
    action: actions.find((name) => name === "view") ?? actions[0] ?? "",
    record: records[0]?.id ?? "",
  });
  const target = asked.find === "resource" || asked.find === "action" ? asked.find : "subject";
  const question: Question = {
    subject: { type: "user", id: target === "subject" ? undefined : asked.user },
    action: target === "action" ? undefined : { name: asked.action },
    resource: { type: "record", id: target === "resource" ? undefined : asked.record },
  };
  const search = usePagedSearch(useBackend().choice.pdp, target, question);
  const known = { subject: users, resource: records, action: [] }[target];

  const user = (
    <Select
      label="User"
      value={asked.user}
      options={users.map(({ id }) => id)}
      onChange={(user) => ask({ user })}
    />
  );
  const action = (
    <Select label="Action" value={asked.action} options={actions} onChange={(action) => ask({ action })} />
  );
  const titles = new Map(records.map(({ id, title }) => [id, title ? `${id} · ${title}` : id]));
  const record = (
    <Select
      label="Record"
      value={asked.record}
      options={[...titles.keys()]}
      describe={(id) => titles.get(id) ?? id}
      onChange={(record) => ask({ record })}
    />
  );

  return (
    <div className="stack">
      <div className="card">
        <Tabs label="Kind of search" tabs={searches} current={target} onChange={(find) => ask({ find })}>
          <p className="sentence">
            {target === "subject" && (
              <>
                Who can {action} record {record}
              </>
            )}
            {target === "resource" && (
              <>
                Which records can {user} {action}
              </>
            )}
            {target === "action" && (
              <>
                What can {user} do with record {record}
              </>
            )}
          </p>
        </Tabs>
      </div>
      <div className="columns thirds">
        <Results search={search}>
          {(ids) => (
            <RowTable
              label="Results"
              idLabel={target === "action" ? "Action" : "ID"}
              rows={ids.map((id) => known.find((row) => row.id === id) ?? { id })}
            />
          )}
        </Results>
        <Payload
          title="Request"
          detail={`/access/v1/search/${target}`}
          body={JSON.stringify(search.request)}
        />
        <Payload title="Reply" body={search.query.isSuccess ? search.query.data.text : ""} />
      </div>
      <Browser data={data} />
    </div>
  );
}

const views = { grid: "All permissions", users: "Users", records: "Records" };

function Browser({ data }: { data: SampleData }) {
  const [view, setView] = useState<keyof typeof views>("grid");
  return (
    <section className="card" aria-label="Sample data">
      <Tabs label="Sample data" tabs={views} current={view} onChange={setView}>
        {view === "grid" ? (
          <PermissionGrid data={data} />
        ) : (
          <RowTable label={views[view]} rows={data[view]} />
        )}
      </Tabs>
      {data.truncated && <footer>The policy folder may hold more than is listed here.</footer>}
    </section>
  );
}
