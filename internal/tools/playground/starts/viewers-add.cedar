// Nothing is allowed until a rule permits it, and one permit is enough.
// This one adds to those in todo.cedar, and takes nothing away.
// Try: change can_create_todo to can_delete_todo.

@id("viewers-create-todos")
permit (principal is user, action == Action::"can_create_todo", resource is todo)
when { principal has roles && principal.roles.contains("viewer") };
