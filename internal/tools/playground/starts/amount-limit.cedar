// The context holds what is true of this one request, such as an amount.
// Try: raise the limit to 1000, and see which test case objects.

@id("editors-approve-small-expenses")
permit (principal is user, action == Action::"can_approve", resource is expense)
when { principal has roles && principal.roles.contains("editor") }
when { context has amount && context.amount <= 500 };
