permit (principal is user, action == Action::"read", resource is report)
when { resource has author };

permit (principal is user, action == Action::"publish", resource is report)
when { resource has author && resource.author == principal.id };
