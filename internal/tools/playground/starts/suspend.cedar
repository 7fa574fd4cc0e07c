// A forbid wins over every permit. This one names no action and no resource,
// and @reach lays it over the relationships and the Casbin rows too.
// Try: suspend rick@the-citadel.com, who is an admin.

@id("morty-is-suspended")
@reach("everywhere")
forbid (principal is user, action, resource)
when { principal has email && principal.email == "morty@the-citadel.com" };
