// A rule can compare the person with the thing that they ask for.
// With TODO_VISIBLE_ACTION=can_read_todos, the list shows only what this allows.
// Try: take out the exception for admins, and see what Rick loses.

@id("todos-are-private")
forbid (principal is user, action == Action::"can_read_todos", resource is todo)
when { resource has ownerID && resource.ownerID != principal.id }
unless { principal has roles && principal.roles.contains("admin") };
