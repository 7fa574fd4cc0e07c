import type { ReactNode } from "react";
import { useBackend } from "../backend";
import { Select } from "./controls";

export function PageHead({ title, lead, children }: { title: string; lead: string; children?: ReactNode }) {
  return (
    <div className="page-head">
      <div>
        <h1>{title}</h1>
        <p className="lead">{lead}</p>
      </div>
      {children}
    </div>
  );
}

const shortVersion = (version: string) =>
  version.replace("authorization-api-1_0", "1.0").replace(/^1\.0-/, "1.0 draft ");

export function PdpPicker({ withVersion = false }) {
  const { config, pdps, choice, choose } = useBackend();
  return (
    <div className="picker">
      <div>
        <span aria-hidden="true">PDP</span>
        <Select
          label="PDP"
          value={choice.pdp}
          options={pdps[choice.version] ?? []}
          onChange={(pdp) => choose({ pdp })}
        />
      </div>
      {withVersion && config.canPickVersion && (
        <div>
          <span aria-hidden="true">Payload version</span>
          <Select
            label="Payload version"
            value={choice.version}
            options={Object.keys(pdps)}
            describe={shortVersion}
            onChange={(version) => choose({ version })}
          />
        </div>
      )}
    </div>
  );
}
