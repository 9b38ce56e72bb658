"""Tables, figures and the HTML page of a finished study."""
