# The Todo policy, as an AuthZEN PDP at /v0/data/todo. That API of OPA takes the
# request's body as input, and replies with a rule's bare value.
package todo.access.v1

evaluation := decide(input)

evaluations := {"evaluations": [decide(with_defaults(item)) | some item in input.evaluations]}

# An item's subject, action or resource replaces the default whole.
with_defaults(item) := {part: object.get(item, part, object.get(input, part, {})) |
	some part in ["subject", "action", "resource"]
}

decide(request) := {"decision": true} if {
	request.subject.type == "user"
	allowed(request.action.name, object.get(data.users, sub(request.subject), {}), request.resource)
} else := {"decision": false}

allowed("can_read_user", _, resource) if resource.type == "user"

allowed("can_read_todos", _, resource) if resource.type == "todo"

allowed("can_create_todo", user, resource) if {
	resource.type == "todo"
	is_editor(user)
}

allowed(action, user, resource) if {
	action in {"can_update_todo", "can_delete_todo"}
	resource.type == "todo"
	owner(resource) == user.id
	is_editor(user)
}

allowed("can_update_todo", user, resource) if {
	resource.type == "todo"
	"evil_genius" in user.roles
}

allowed("can_delete_todo", user, resource) if {
	resource.type == "todo"
	"admin" in user.roles
}

is_editor(user) if {
	some role in user.roles
	role in {"editor", "admin", "evil_genius"}
}

# In the first draft of AuthZEN, the id may be an e-mail address.
sub(subject) := object.get(subject, "identity", subject.id)

# The first draft has no properties.
owner(resource) := resource.properties.ownerID if {
	resource.properties.ownerID
} else := resource.ownerID
