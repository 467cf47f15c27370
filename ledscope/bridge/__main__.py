from ledscope.bridge.server import main

main()
