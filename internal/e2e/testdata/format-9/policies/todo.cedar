// The Todo application. Each role has the rights of the one before it:
// viewer, then editor, then admin (deletes any todo) or evil_genius (changes any).
// The users are in user.json; a todo's ownerID comes with the request.

@id("anyone-reads-users")
permit (principal is user, action == Action::"can_read_user", resource is user);

@id("anyone-reads-todos")
permit (principal is user, action == Action::"can_read_todos", resource is todo);

@id("editors-create-todos")
permit (principal is user, action == Action::"can_create_todo", resource is todo)
when { principal has roles && principal.roles.containsAny(["editor", "admin", "evil_genius"]) };

@id("editors-change-their-own-todos")
permit (
    principal is user,
    action in [Action::"can_update_todo", Action::"can_delete_todo"],
    resource is todo
)
when { resource has ownerID && resource.ownerID == principal.id }
when { principal has roles && principal.roles.containsAny(["editor", "admin", "evil_genius"]) };

@id("evil-geniuses-update-any-todo")
permit (principal is user, action == Action::"can_update_todo", resource is todo)
when { principal has roles && principal.roles.contains("evil_genius") };

@id("admins-delete-any-todo")
permit (principal is user, action == Action::"can_delete_todo", resource is todo)
when { principal has roles && principal.roles.contains("admin") };
