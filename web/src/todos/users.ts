import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { json } from "../api";
import { useBackend } from "../backend";
import { useExplainedCall } from "./decisions";

/** A policy folder may give a user any attributes, of any type. */
function readUser({ id, name, picture, roles }: Record<string, unknown>) {
  return {
    id: id === undefined ? undefined : String(id),
    name: typeof name === "string" ? name : undefined,
    picture: typeof picture === "string" ? picture : undefined,
    roles: [roles].flat().filter((role) => typeof role === "string"),
  };
}

/** Undefined while the user is loading, unknown or not to be read. */
export function useUser(id: string) {
  const { choice } = useBackend();
  const call = useExplainedCall();
  return useQuery({
    queryKey: ["user", id, choice.pdp],
    queryFn: () =>
      call(`/users/${encodeURIComponent(id)}`)
        .then(json<Record<string, unknown>>)
        .then(readUser),
    staleTime: Number.POSITIVE_INFINITY,
    placeholderData: keepPreviousData,
  }).data;
}

export function useSignedInUser() {
  const { profile } = useBackend();
  const user = useUser(profile.sub);
  return {
    id: user?.id ?? profile.sub,
    name: user?.name || profile.name || profile.email || profile.sub,
    picture: user?.picture || profile.picture,
    roles: user?.roles ?? [],
  };
}
