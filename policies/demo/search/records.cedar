// The Search scenario: who may view, edit and delete the records in record.json.
// A `has` before each attribute keeps a rule from failing on users who lack it.

@id("owners-view")
permit (principal is user, action == Action::"view", resource is record)
when { resource has owner && resource.owner == principal.id };

@id("departments-view")
permit (principal is user, action == Action::"view", resource is record)
when { principal has department && resource has department && resource.department == principal.department };

@id("managers-view-any")
permit (principal is user, action == Action::"view", resource is record)
when { principal has role && principal.role == "manager" };

@id("owners-edit")
permit (principal is user, action == Action::"edit", resource is record)
when { resource has owner && resource.owner == principal.id };

@id("managers-edit-in-their-department")
permit (principal is user, action == Action::"edit", resource is record)
when { principal has role && principal.role == "manager" }
when { principal has department && resource has department && resource.department == principal.department };

@id("owners-delete")
permit (principal is user, action == Action::"delete", resource is record)
when { resource has owner && resource.owner == principal.id };
