error("the till is closed")
