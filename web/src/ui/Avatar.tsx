import { useState } from "react";

/** A picture over initials, which show until it loads, or if it never does. */
export function Avatar({ name, picture }: { name: string; picture?: string }) {
  const [broken, setBroken] = useState<string>();
  const words = name.toUpperCase().split(/\s+/, 2);
  const initials = words.map((word) => [...word][0]);
  return (
    <span className="avatar" data-letter={initials[0]} aria-hidden="true">
      {initials.join("")}
      {picture && picture !== broken && <img src={picture} alt="" onError={() => setBroken(picture)} />}
    </span>
  );
}
