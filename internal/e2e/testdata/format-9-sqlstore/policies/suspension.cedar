forbid (principal, action, resource is doc)
when { principal has suspended && principal.suspended };
