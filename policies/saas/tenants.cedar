@id("read-invoices")
permit (principal, action == Action::"read", resource is invoice)
when { principal in resource.org.read_invoices || principal in resource.project.visit };

@id("approve-invoices")
permit (principal, action == Action::"approve", resource is invoice)
when { principal in resource.org.approve_invoices };

@id("large-invoices")
@reason_user("Invoices over $10,000 need an admin's approval")
forbid (principal, action == Action::"approve", resource is invoice)
when { resource.cents > 1000000 }
unless { principal in resource.org.manage };

@id("see-who-has-access")
permit (principal, action == Action::"audit", resource is invoice)
when { principal in resource.org.manage };

@id("anyone-starts-an-organisation")
permit (principal is user, action == Action::"create", resource is org);

@id("admins")
permit (principal, action in [Action::"delete", Action::"read_history"], resource is org)
when { principal in resource.manage };

// Your own staff. They cannot read a tenant's invoices.
@id("staff")
permit (principal is user, action in [Action::"suspend", Action::"delete", Action::"read_history"], resource is org)
when { principal has staff && principal.staff };

// An agent never has more than its user. This gives it less.
@id("agents")
@reach("everywhere")
@reason_user("An agent may only read and add invoices")
forbid (principal, action, resource)
when { context has actor }
unless { action in [Action::"read", Action::"add_invoice"] };
