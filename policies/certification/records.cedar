// The fixture of the AuthZEN certification scenario.

@id("anyone-reads")
permit (principal is user, action == Action::"read", resource is record);

@id("members-write-live-records")
permit (principal is user, action == Action::"write", resource is record)
unless { principal has role && principal.role == "admin" }
unless { resource has status && resource.status == "archived" };

@id("admins-write-archived-records")
permit (principal is user, action == Action::"write", resource is record)
when { principal has role && principal.role == "admin" }
when { resource has status && resource.status == "archived" };

@id("anyone-deletes-softly")
permit (principal is user, action == Action::"delete", resource is record)
when { context.action has soft && context.action.soft == true };
