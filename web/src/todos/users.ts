import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { json } from "../api";
import { useBackend } from "../backend";
import { useExplainedCall } from "./decisions";

interface User {
  id: string;
  name?: string;
  roles?: string[];
  picture?: string;
}

/** Undefined while the user is loading, unknown or not to be read. */
export function useUser(id: string): User | undefined {
  const { choice } = useBackend();
  const call = useExplainedCall();
  return useQuery({
    queryKey: ["user", id, choice.pdp],
    queryFn: () => call(`/users/${encodeURIComponent(id)}`).then(json<User>),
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
