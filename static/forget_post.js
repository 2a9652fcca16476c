history.replaceState(null, "", location.href);
